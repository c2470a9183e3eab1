"""Reads exported files with other people's software, into shapely shapes in mm."""

import warnings

import klayout.db as kdb
import numpy as np
import shapely
from gerbonara import ExcellonFile, GerberFile
from gerbonara.graphic_objects import Flash, Line
from gerbonara.utils import MM
from scipy.spatial import KDTree


def klayout_layers(path):
    options, layout = kdb.LoadLayoutOptions(), kdb.Layout()
    options.dxf_unit, options.dxf_polyline_mode, options.dxf_circle_points = 1000, 2, 256
    layout.read(str(path), options)
    layers = {}
    for index in layout.layer_indexes():
        info = layout.get_info(index)
        layers[info.name or info.layer] = [
            shapely.Polygon([(at.x / 1000, at.y / 1000) for at in shape.dpolygon.each_point_hull()])
            for shape in layout.top_cell().each_shape(index)
        ]
    return layers


def quietly(reader, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return reader.open(path)


def gerber_area(path):
    area = shapely.Polygon()
    for item in quietly(GerberFile, path).objects:
        for primitive in item.to_primitives(MM):
            if type(primitive).__name__ == "Circle":
                shape = shapely.Point(primitive.x, primitive.y).buffer(primitive.r, quad_segs=64)
            else:
                shape = shapely.make_valid(shapely.Polygon(primitive.to_arc_poly().outline))
            area = area.union(shape) if item.polarity_dark else area.difference(shape)
    return area


def gerber_outline(path):
    lines = (item for item in quietly(GerberFile, path).objects if isinstance(item, Line))
    return shapely.polygonize([shapely.LineString([(e.x1, e.y1), (e.x2, e.y2)]) for e in lines])


def drill_holes(path):
    flashes = (item for item in quietly(ExcellonFile, path).objects if isinstance(item, Flash))
    return [(item.x, item.y, item.aperture.diameter) for item in flashes]


def as_holes(polygons):
    return [(*each.centroid.coords[0], each.bounds[2] - each.bounds[0]) for each in polygons]


def assert_same_area(found, expected, tolerance=0.001):
    found, expected = shapely.union_all(found), shapely.union_all(expected)
    assert not expected.is_empty
    assert found.difference(expected.buffer(tolerance, join_style="mitre")).area < 1e-9
    assert expected.difference(found.buffer(tolerance, join_style="mitre")).area < 1e-9


def assert_same_holes(found, expected, tolerance=0.001):
    assert len(found) == len(expected)
    assert KDTree(np.array(found)).query(np.array(expected), p=np.inf)[0].max() <= tolerance
