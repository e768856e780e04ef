"""A penalised Cox model, to blend with a forest and to judge one against."""
