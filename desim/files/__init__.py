"""Reading and writing: scenarios, event logs and result folders."""
