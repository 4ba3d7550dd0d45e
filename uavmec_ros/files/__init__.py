"""Reading and writing scenarios, device tables, zones and plans."""
