"""What continues a curve past its follow-up."""
