"""What is planned, what a plan is, and how it is judged. Imports no other part of the package."""
