"""rsf: Random Survival Forests as a REST service."""
