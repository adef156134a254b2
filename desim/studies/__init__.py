"""The verbs. They call the engines and solvers, and hold no model logic."""
