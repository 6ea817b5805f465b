"""The HTTP shell over the mediator."""
