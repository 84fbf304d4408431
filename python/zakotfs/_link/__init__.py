"""The one description of a link, from which every size follows."""
