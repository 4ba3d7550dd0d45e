"""What the nodes share: the base class, topics, parameters, and the inputs that several follow."""
