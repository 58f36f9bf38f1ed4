"""The 0-1 knapsack problem, with what each item's other choice would lose."""
