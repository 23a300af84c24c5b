"""The discrete-event kernel of a whole yard. It implements every rule."""
