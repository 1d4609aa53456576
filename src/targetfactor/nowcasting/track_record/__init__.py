"""Past nowcasts, scored."""
