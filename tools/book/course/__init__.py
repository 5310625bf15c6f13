"""A course of one's own: course.yml, and what it and the handouts add to the site."""
