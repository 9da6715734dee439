// Keeps coarse range images of scans, and tests surfaces against them or against a map's voxels.
#include "host/analysis/align/free_space.h"

#include "kernels/point.h"

enum {
    MOST_IMAGES = 64,     // each test goes through all of them
    IMAGE_POINTS = 30000, // of a scan, which fill its image
    WIDEST_GAP = 2        // in texels: the next ray may be this far away, as the rings of a 16-ring lidar are
};

void hm_free_space_free(hm_free_space *space) {
    hm_array_free(&space->images);
    *space = (hm_free_space){0};
}

// Finds the texel of a vector that is not zero. Both indices grow with their angles, but need no trigonometry.
static inline void find_texel(const float vector[3], int *row, int *column) {
    const float x = vector[0], y = vector[1], z = vector[2];
    const float slope = z / (fabsf(z) + sqrtf(x * x + y * y));
    *row = hm_min((int)((slope + 1) * (HM_IMAGE_ROWS / 2.0F)), HM_IMAGE_ROWS - 1);

    const float side = y / (fabsf(x) + fabsf(y) + 1e-20F);
    const float quarter_turns = x < 0 ? 3 - side : 1 + side;
    *column = hm_min((int)(quarter_turns * (HM_IMAGE_COLUMNS / 4.0F)), HM_IMAGE_COLUMNS - 1);
}

static void drop_every_second_image(hm_free_space *space) {
    space->images.count /= 2;
    for (size_t i = 1; i < space->images.count; i++) {
        space->images.items[i] = space->images.items[2 * i];
    }
    space->interval *= 2;
}

// Gives each texel the least range of its rays, or infinity.
static void draw(hm_range_image *image, const hm_points *points, const hm_pose *frame_from_sensor, double least_range) {
    // Beyond this no sensor measures, and below it the squares of floats are finite.
    static const float most_range = 1e6F;

    for (int row = 0; row < HM_IMAGE_ROWS; row++) {
        for (int column = 0; column < HM_IMAGE_COLUMNS; column++) {
            image->ranges[row][column] = INFINITY;
        }
    }

    float rotation[3][3];
    for (int i = 0; i < 9; i++) {
        rotation[i / 3][i % 3] = (float)frame_from_sensor->rotation[i / 3][i % 3];
    }

    const size_t stride = points->count / IMAGE_POINTS | 1;
    for (size_t i = 0; i < points->count; i += stride) {
        const float point[3] = {hm_point_coordinate(points, i, 0), hm_point_coordinate(points, i, 1),
                                hm_point_coordinate(points, i, 2)};
        const float range = sqrtf(hm_dotf(point, point));
        if (!(range > (float)least_range && range < most_range)) {
            continue;
        }

        const float ray[3] = {hm_dotf(rotation[0], point), hm_dotf(rotation[1], point), hm_dotf(rotation[2], point)};
        int row = 0, column = 0;
        find_texel(ray, &row, &column);
        image->ranges[row][column] = hm_minf(image->ranges[row][column], range);
    }
}

// The range of the nearest texel with a ray on one side of a line's texel, or infinity. `step` is 1 or -1, and the
// line has WIDEST_GAP more texels at each end.
static float next_range(const float *texel, ptrdiff_t step) {
    for (ptrdiff_t gap = 1; gap <= WIDEST_GAP; gap++) {
        if (texel[gap * step] < INFINITY) {
            return texel[gap * step];
        }
    }
    return INFINITY;
}

// The least range of a texel and its two neighbours in a line, or `otherwise` where it lacks a neighbour.
static float enclosed_range(const float *texel, float otherwise) {
    const float before = next_range(texel, -1), after = next_range(texel, 1);
    if (before == INFINITY || after == INFINITY) {
        return otherwise;
    }
    return hm_minf(*texel, hm_minf(before, after));
}

// A ray that grazes a surface or passes its edge proves nothing, so a texel is only as free as the rays around it.
static void erode(hm_range_image *image) {
    // Columns come first, since a lidar's rays are dense along its rings, and a tilted ring passes from row to row.
    for (int column = 0; column < HM_IMAGE_COLUMNS; column++) {
        float line[HM_IMAGE_ROWS + 2 * WIDEST_GAP];
        for (int i = 0; i < HM_IMAGE_ROWS + 2 * WIDEST_GAP; i++) {
            const int row = i - WIDEST_GAP;
            line[i] = row >= 0 && row < HM_IMAGE_ROWS ? image->ranges[row][column] : INFINITY;
        }
        for (int row = 0; row < HM_IMAGE_ROWS; row++) {
            const float *texel = &line[WIDEST_GAP + row];
            image->ranges[row][column] = enclosed_range(texel, *texel < INFINITY ? 0 : INFINITY);
        }
    }

    for (int row = 0; row < HM_IMAGE_ROWS; row++) {
        float line[HM_IMAGE_COLUMNS + 2 * WIDEST_GAP];
        for (int i = 0; i < HM_IMAGE_COLUMNS + 2 * WIDEST_GAP; i++) {
            line[i] = image->ranges[row][(i + HM_IMAGE_COLUMNS - WIDEST_GAP) % HM_IMAGE_COLUMNS];
        }
        for (int column = 0; column < HM_IMAGE_COLUMNS; column++) {
            image->ranges[row][column] = enclosed_range(&line[WIDEST_GAP + column], 0);
        }
    }
}

bool hm_free_space_add_scan(hm_free_space *space, const hm_points *points, const hm_pose *frame_from_sensor,
                            double least_range) {
    if (space->interval == 0) {
        space->interval = 1;
    }
    if (space->scans++ % space->interval != 0) {
        return true;
    }

    if (space->images.count == MOST_IMAGES) {
        drop_every_second_image(space);
    }
    if (!hm_array_resize(&space->images, space->images.count + 1)) {
        return false;
    }

    hm_range_image *image = &space->images.items[space->images.count - 1];
    memcpy(image->sensor, frame_from_sensor->position, sizeof image->sensor);
    draw(image, points, frame_from_sensor, least_range);
    erode(image);
    return true;
}

bool hm_free_space_is_known(const hm_free_space *space) {
    return space->images.count > 0 || space->map;
}

static bool image_refutes(const hm_range_image *image, const double point[3], double margin) {
    const float ray[3] = {(float)(point[0] - image->sensor[0]), (float)(point[1] - image->sensor[1]),
                          (float)(point[2] - image->sensor[2])};
    const float range = sqrtf(hm_dotf(ray, ray));
    if (!(range > 0 && range < INFINITY)) {
        return false;
    }

    int row = 0, column = 0;
    find_texel(ray, &row, &column);
    return range + margin < image->ranges[row][column];
}

// The voxels must be free for the whole margin on both sides of the surface.
static bool map_refutes(const hm_map *map, const double point[3], const double normal[3], double margin) {
    const int steps = (int)ceil(margin / map->resolution);
    for (int step = -steps; step <= steps; step++) {
        double probe[3];
        for (int axis = 0; axis < 3; axis++) {
            probe[axis] = point[axis] + step * map->resolution * normal[axis];
        }
        if (hm_map_query(map, probe) != HM_FREE) {
            return false;
        }
    }
    return true;
}

bool hm_free_space_refutes(const hm_free_space *space, const double point[3], const double normal[3], double margin) {
    if (space->map) {
        return map_refutes(space->map, point, normal, margin);
    }

    for (size_t i = 0; i < space->images.count; i++) {
        if (image_refutes(&space->images.items[i], point, margin)) {
            return true;
        }
    }
    return false;
}
