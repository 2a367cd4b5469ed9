"""The cost of any policy, from the law of inventory. It shares no logic with value iteration."""
