"""What may happen in one slot, and how to find the slots that are worth most. Shared by all problem families."""
