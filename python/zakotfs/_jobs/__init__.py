"""What the commands do, as functions: a request in, a result out."""
