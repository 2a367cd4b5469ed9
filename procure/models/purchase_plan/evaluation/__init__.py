"""The cost of any plan: exactly, or along given paths. It shares no logic with backward induction."""
