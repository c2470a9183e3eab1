"""Half-wave cavities between single posts, each set off the axis to give its coupling."""

from siwcad.topologies.post import Post


class OffsetPost(Post):
    name = "offset-post"
    keys = ("cavities", "diameters", "offsets")
    optional_keys = ("diameters",)


TOPOLOGY = OffsetPost()
