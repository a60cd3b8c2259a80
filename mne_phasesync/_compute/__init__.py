"""Arrays in, arrays out: the transforms, the measures and the threads."""
