"""The figures behind `post.plot`. `figures` holds its methods, and the other modules draw on given axes."""
