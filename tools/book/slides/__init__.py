"""A deck of slides for each chapter, from its built page and its marks."""
