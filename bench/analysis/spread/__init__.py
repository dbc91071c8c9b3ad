"""The second-generation burst of T.018. The standard gives no methods, so these are the bench's own."""
