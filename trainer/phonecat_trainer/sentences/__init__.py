"""Before the recipe: cutting long recordings into sentences, and spelling out numerals."""
