// Thins a stream of points by halves, and then keeps the first of them in each cell of a grid.
#include "host/analysis/screening/sample.h"

#include <float.h>

#include "base/geometry.h"
#include "kernels/point_records.h"

enum {
    CELL_BITS = 15,       // of a cell's hash; so few cells are taken that it is rarely shared
    RANKED_POINTS = 256,  // whose ranges are sorted
    SHUFFLING_STEP = 2531 // odd, and near the golden section of HM_SCREENING_DRAWS
};

// In voxels. A person then has some tens of cells, and a hall thousands.
static const double cell_edge = 3;
// Coordinates are cut off at this many cells, so that any float has a cell.
static const double farthest_cell = 1e15;
// In voxels. A single ray takes about as much of a map's memory as a cleared tube of this width does.
static const double tube_width = 45;
// A 2D lidar's points are within this angle of its plane.
static const double planar_slope = 0.5 * HM_DEGREE;

static uint64_t mix(uint64_t bits) {
    bits = (bits + 1) * 0x9E3779B97F4A7C15U;
    return (bits ^ bits >> 29) * 0xBF58476D1CE4E5B9U;
}

// A fixed place in each run would keep to a few of a lidar's rings.
static uint64_t next_index(const hm_screening_draws *draws) {
    const uint64_t run = (uint64_t)1 << draws->level;
    return draws->count * run + (mix(draws->count + run) >> 32) % run;
}

static void halve(hm_screening_draws *draws) {
    draws->count /= 2;
    draws->level++;
    for (size_t i = 0; i < draws->count; i++) {
        memmove(draws->drawn[i], draws->drawn[2 * i + (mix(i + (uint64_t)draws->level) >> 63)], sizeof draws->drawn[i]);
    }
}

void hm_screening_draw(hm_screening_draws *draws, const hm_points *points) {
    const uint64_t end = draws->points + points->count;
    for (uint64_t index = next_index(draws); index < end; index = next_index(draws)) {
        for (int axis = 0; axis < 3; axis++) {
            draws->drawn[draws->count][axis] = hm_point_coordinate(points, (size_t)(index - draws->points), axis);
        }

        draws->count++;
        if (draws->count == HM_SCREENING_DRAWS) {
            halve(draws);
        }
    }
    draws->points = end;
}

// Returns false where the point's cell has been taken already.
static bool take_cell(uint64_t *taken, const double point[3], double edge) {
    uint64_t hash = 0;
    for (int axis = 0; axis < 3; axis++) {
        const double cell = point[axis] / edge;
        hash = mix(hash + (uint64_t)(int64_t)(fabs(cell) < farthest_cell ? floor(cell) : farthest_cell));
    }

    const uint64_t place = hash >> (64 - CELL_BITS), bit = (uint64_t)1 << place % 64;
    const bool is_new = !(taken[place / 64] & bit);
    taken[place / 64] |= bit;
    return is_new;
}

void hm_screening_sample_take(hm_screening_sample *sample, const hm_screening_draws *draws, double resolution) {
    *sample = (hm_screening_sample){.is_planar = true};
    uint64_t taken[(1 << CELL_BITS) / 64] = {0};
    float ranges[RANKED_POINTS];
    size_t ranked = 0;

    for (size_t turn = 0; turn < HM_SCREENING_DRAWS && sample->count < HM_SCREENING_RAYS; turn++) {
        const size_t index = turn * SHUFFLING_STEP % HM_SCREENING_DRAWS;
        if (index >= draws->count) {
            continue;
        }

        const float *drawn = draws->drawn[index];
        const double point[3] = {drawn[0], drawn[1], drawn[2]}, range = sqrt(hm_dot(point, point));
        if (!(range > 0 && range < FLT_MAX)) {
            continue;
        }

        if (ranked < RANKED_POINTS) {
            ranges[ranked++] = (float)range;
        }
        if (take_cell(taken, point, cell_edge * resolution)) {
            memcpy(sample->ends[sample->count++], drawn, sizeof *sample->ends);
            sample->is_planar = sample->is_planar && fabs(point[2]) <= planar_slope * range;
        }
    }

    if (ranked > 0) {
        qsort(ranges, ranked, sizeof *ranges, hm_order_floats);
        sample->near_range = ranges[ranked / 5];
        sample->median_range = ranges[ranked / 2];
        sample->far_range = ranges[ranked * 19 / 20];
    }
}

double hm_screening_volume(const hm_screening_draws *draws, const hm_sensor *sensor, double resolution) {
    // Each ray stands for an equal part of the band of heights and the octants of heading that the rays fall into.
    enum { OCTANTS = 8, FEWEST_RAYS = 400 };
    double cubes = 0, lengths = 0, lowest = 1, highest = -1;
    unsigned octants = 0;
    size_t rays = 0;
    for (size_t i = 0; i < draws->count; i++) {
        const double point[3] = {draws->drawn[i][0], draws->drawn[i][1], draws->drawn[i][2]};
        const double range = sqrt(hm_dot(point, point));
        if (range > sensor->min_range && range < FLT_MAX) {
            const double reach = range < sensor->max_range ? range : sensor->max_range, sine = point[2] / range;
            lengths += reach;
            cubes += reach * reach * reach;
            lowest = sine < lowest ? sine : lowest;
            highest = sine > highest ? sine : highest;
            octants |= 1U << ((point[0] > 0) + 2 * (point[1] > 0) + 4 * (fabs(point[0]) > fabs(point[1])));
            rays++;
        }
    }
    if (rays == 0) {
        return 0;
    }

    const double solid_angle = 2 * HM_PI * hm_count_bits(octants) / OCTANTS * (highest - lowest);
    const double cone = solid_angle / 3 * cubes / (double)rays, width = tube_width * resolution;
    return rays < FEWEST_RAYS ? fmin(cone, lengths * width * width) : cone;
}
