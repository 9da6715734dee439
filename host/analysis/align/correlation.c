// At each heading, every wall cell of the source votes for each shift that puts it on a like cell of the target.
#include "host/analysis/align/correlation.h"

#include <stdatomic.h>

enum {
    MOST_VOTERS = 1500,     // of the source's cells; their votes fit 16 bits
    MOST_HEADING_PEAKS = 4, // in half a turn
    PEAKS_PER_HEADING = 32,
    PEAK_RADIUS = 2,   // in cells: a peak is the highest within this
    SMOOTHING_BINS = 4 // of the directions, to each side
};

// A heading is likely where its correlation rises above the mean by this share of what the best does.
static const double least_heading_share = 0.25;

// The cells of the target that a voter of each sector matches, as indices of the grid of votes.
typedef struct target_cells {
    HM_ARRAY(uint32_t) indices;
    size_t starts[HM_DIRECTION_SECTORS + 1];
} target_cells;

// A cell of the grid stands for a place of the source's middle. The grid has a rim as wide as the source's radius.
typedef struct ballot {
    const hm_correlation *correlation;
    const hm_headings *headings;
    double middle[2], corner[2];
    double main_direction; // of the source's walls
    size_t width, height;
    target_cells cells;
    hm_placement *peaks; // PEAKS_PER_HEADING for each heading
    atomic_bool lacks_memory;
} ballot;

// Folds the directions onto half a turn, and smooths them. The root keeps one long wall from deciding alone.
static void smooth_directions(const hm_walls *walls, double smooth[HM_DIRECTION_BINS / 2]) {
    for (int bin = 0; bin < HM_DIRECTION_BINS / 2; bin++) {
        double sum = 0;
        for (int step = -SMOOTHING_BINS; step <= SMOOTHING_BINS; step++) {
            const int near = (bin + step + HM_DIRECTION_BINS) % (HM_DIRECTION_BINS / 2);
            const double weight = SMOOTHING_BINS + 1 - abs(step);
            sum += weight * (walls->directions[near] + walls->directions[near + HM_DIRECTION_BINS / 2]);
        }
        smooth[bin] = sqrt(sum);
    }
}

static int order_placements(const void *a, const void *b) {
    const hm_placement *first = a, *second = b;
    const double keys[4][2] = {
        {second->votes, first->votes}, {first->yaw, second->yaw}, {first->x, second->x}, {first->y, second->y}};
    for (int i = 0; i < 4; i++) {
        if (keys[i][0] != keys[i][1]) {
            return HM_ORDER(keys[i][0], keys[i][1]);
        }
    }
    return 0;
}

bool hm_likely_headings(const hm_correlation *correlation, hm_headings *headings) {
    enum { BINS = HM_DIRECTION_BINS / 2 };
    double source[BINS], target[BINS], agreement[BINS] = {0}, mean = 0;
    smooth_directions(correlation->source, source);
    smooth_directions(correlation->target, target);
    for (int turn = 0; turn < BINS; turn++) {
        for (int bin = 0; bin < BINS; bin++) {
            agreement[turn] += source[bin] * target[(bin + turn) % BINS];
        }
        mean += agreement[turn] / BINS;
    }

    // A parabola through three bins places each peak between them.
    hm_placement peaks[BINS];
    size_t count = 0;
    for (int turn = 0; turn < BINS; turn++) {
        const double before = agreement[(turn + BINS - 1) % BINS], after = agreement[(turn + 1) % BINS];
        if (agreement[turn] > before && agreement[turn] >= after) {
            const double offset = (after - before) / (2 * (2 * agreement[turn] - before - after));
            peaks[count++] = (hm_placement){.yaw = (turn + offset) * HM_PI / BINS, .votes = agreement[turn] - mean};
        }
    }
    qsort(peaks, count, sizeof *peaks, order_placements);

    for (size_t i = 0; i < count && i < MOST_HEADING_PEAKS && peaks[i].votes > least_heading_share * peaks[0].votes;
         i++) {
        if (!hm_array_push(headings, peaks[i].yaw) || !hm_array_push(headings, peaks[i].yaw + HM_PI)) {
            return false;
        }
    }
    return true;
}

static int sector_of(double direction) {
    const double turns = direction / (2 * HM_PI);
    return (int)((turns - floor(turns)) * HM_DIRECTION_SECTORS) % HM_DIRECTION_SECTORS;
}

static bool matches_sector(const ballot *vote, const hm_wall_cell *cell, int sector) {
    const int period = vote->correlation->has_sides ? HM_DIRECTION_SECTORS : HM_DIRECTION_SECTORS / 2;
    return (sector_of(cell->direction) - sector + 1 + HM_DIRECTION_SECTORS) % period <= 2;
}

static int order_indices(const void *a, const void *b) {
    return HM_ORDER(*(const uint32_t *)a, *(const uint32_t *)b);
}

// Each wall of the target covers the four cells around it, so that rounding loses no vote.
static bool list_sector(ballot *vote, int sector) {
    const hm_walls *target = vote->correlation->target;
    target_cells *cells = &vote->cells;
    const size_t start = cells->starts[sector];
    for (size_t i = 0; i < target->cells.count; i++) {
        const hm_wall_cell *cell = &target->cells.items[i];
        if (!matches_sector(vote, cell, sector)) {
            continue;
        }
        if (!hm_array_reserve(&cells->indices, cells->indices.count + 4)) {
            return false;
        }

        const size_t x = (size_t)((cell->x - vote->corner[0]) / target->cell);
        const size_t y = (size_t)((cell->y - vote->corner[1]) / target->cell);
        for (size_t j = 0; j < 4; j++) {
            cells->indices.items[cells->indices.count++] = (uint32_t)(x + j % 2 + (y + j / 2) * vote->width);
        }
    }

    size_t end = start;
    if (cells->indices.count > start) {
        uint32_t *indices = cells->indices.items;
        qsort(indices + start, cells->indices.count - start, sizeof *indices, order_indices);
        for (size_t i = start; i < cells->indices.count; i++) {
            if (end == start || indices[i] != indices[end - 1]) {
                indices[end++] = indices[i];
            }
        }
    }
    cells->indices.count = end;
    cells->starts[sector + 1] = end;
    return true;
}

// Walls along the source's main direction vote in the low half of a word, and those across it in the high half.
static void cast_votes(const ballot *vote, double yaw, uint32_t *votes) {
    const hm_walls *source = vote->correlation->source;
    const double cosine = cos(yaw) / source->cell, sine = sin(yaw) / source->cell;
    for (size_t i = 0; i < source->cells.count && i < MOST_VOTERS; i++) {
        const hm_wall_cell *voter = &source->cells.items[i];
        const double x = voter->x - vote->middle[0], y = voter->y - vote->middle[1];
        const ptrdiff_t offset = lround(cosine * x - sine * y) + lround(sine * x + cosine * y) * (ptrdiff_t)vote->width;
        const bool is_along = fabs(cos(voter->direction - vote->main_direction)) > sqrt(0.5);
        const uint32_t weight = is_along ? 1 : 1 << 16;

        const int sector = sector_of(voter->direction + yaw);
        const uint32_t *indices = vote->cells.indices.items;
        const size_t end = vote->cells.starts[sector + 1];
        for (size_t j = vote->cells.starts[sector]; j < end; j++) {
            votes[indices[j] - offset] += weight;
        }
    }
}

// The roots let the few walls across a corridor count beside the many along it.
static float strength_of(uint32_t votes) {
    return sqrtf((float)(votes & 0xFFFF)) + sqrtf((float)(votes >> 16));
}

// Of equal neighbours, the first is the peak.
static bool is_peak(const ballot *vote, const uint32_t *cell) {
    const float strength = strength_of(*cell);
    for (ptrdiff_t y = -PEAK_RADIUS; y <= PEAK_RADIUS; y++) {
        for (ptrdiff_t x = -PEAK_RADIUS; x <= PEAK_RADIUS; x++) {
            const ptrdiff_t step = x + y * (ptrdiff_t)vote->width;
            const float other = strength_of(cell[step]);
            if (other > strength || (other == strength && step < 0)) {
                return false;
            }
        }
    }
    return true;
}

static hm_placement placement_at(const ballot *vote, size_t x, size_t y, double yaw) {
    const double cell = vote->correlation->target->cell, *middle = vote->middle;
    return (hm_placement){.x = vote->corner[0] + (double)x * cell - (cos(yaw) * middle[0] - sin(yaw) * middle[1]),
                          .y = vote->corner[1] + (double)y * cell - (sin(yaw) * middle[0] + cos(yaw) * middle[1]),
                          .yaw = yaw};
}

static bool is_within_reach(const hm_correlation *correlation, const hm_placement *placement) {
    const double *pivot = correlation->pivot, cosine = cos(placement->yaw), sine = sin(placement->yaw);
    return hypot(placement->x + cosine * pivot[0] - sine * pivot[1] - correlation->place[0],
                 placement->y + sine * pivot[0] + cosine * pivot[1] - correlation->place[1]) <= correlation->reach;
}

// The peaks begin as zeros, and stay in order.
static void find_peaks(const ballot *vote, const uint32_t *votes, double yaw, hm_placement *peaks) {
    for (size_t y = PEAK_RADIUS; y + PEAK_RADIUS < vote->height; y++) {
        for (size_t x = PEAK_RADIUS; x + PEAK_RADIUS < vote->width; x++) {
            const uint32_t *cell = &votes[x + y * vote->width];
            if (*cell == 0 || strength_of(*cell) <= peaks[PEAKS_PER_HEADING - 1].votes || !is_peak(vote, cell)) {
                continue;
            }

            hm_placement peak = placement_at(vote, x, y, yaw);
            peak.votes = strength_of(*cell);
            if (!is_within_reach(vote->correlation, &peak)) {
                continue;
            }

            size_t rank = PEAKS_PER_HEADING - 1;
            for (; rank > 0 && peaks[rank - 1].votes < peak.votes; rank--) {
                peaks[rank] = peaks[rank - 1];
            }
            peaks[rank] = peak;
        }
    }
}

static void vote_at_headings(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    ballot *vote = user;
    for (size_t i = begin; i < end; i++) {
        uint32_t *votes = calloc(vote->width * vote->height, sizeof *votes);
        if (!votes) {
            vote->lacks_memory = true;
            return;
        }

        const double yaw = vote->headings->items[i];
        cast_votes(vote, yaw, votes);
        find_peaks(vote, votes, yaw, vote->peaks + i * PEAKS_PER_HEADING);
        free(votes);
    }
}

static void lay_out_grid(ballot *vote) {
    const hm_walls *source = vote->correlation->source, *target = vote->correlation->target;
    const double rim = hm_distance(source->bounds.min, source->bounds.max) / 2 + (PEAK_RADIUS + 3) * target->cell;

    size_t *sizes[2] = {&vote->width, &vote->height};
    for (int axis = 0; axis < 2; axis++) {
        vote->middle[axis] = (source->bounds.min[axis] + source->bounds.max[axis]) / 2;
        vote->corner[axis] = target->bounds.min[axis] - rim;
        *sizes[axis] = (size_t)ceil((target->bounds.max[axis] + rim - vote->corner[axis]) / target->cell);
    }

    double directions[HM_DIRECTION_BINS / 2];
    smooth_directions(source, directions);
    int main = 0;
    for (int bin = 1; bin < HM_DIRECTION_BINS / 2; bin++) {
        if (directions[bin] > directions[main]) {
            main = bin;
        }
    }
    vote->main_direction = 2 * HM_PI * main / HM_DIRECTION_BINS;
}

static bool hold_ballot(ballot *vote, hm_pool *pool, hm_placements *placements) {
    lay_out_grid(vote);
    for (int sector = 0; sector < HM_DIRECTION_SECTORS; sector++) {
        if (!list_sector(vote, sector)) {
            return false;
        }
    }

    if (!hm_array_resize(placements, vote->headings->count * PEAKS_PER_HEADING)) {
        return false;
    }
    memset(placements->items, 0, placements->count * sizeof *placements->items);
    vote->peaks = placements->items;
    hm_parallel_for(pool, vote->headings->count, 1, vote_at_headings, vote);
    return !vote->lacks_memory;
}

// Neighbouring headings find the same place, which needs to be tried only once.
static bool repeats(const ballot *vote, const hm_placement *a, const hm_placement *b) {
    static const double most_turn = 0.1;
    const double *middle = vote->middle;
    const double cosines = cos(a->yaw) - cos(b->yaw), sines = sin(a->yaw) - sin(b->yaw);
    const double apart = hypot(a->x - b->x + cosines * middle[0] - sines * middle[1],
                               a->y - b->y + sines * middle[0] + cosines * middle[1]);
    return hypot(cosines, sines) < most_turn && apart < PEAK_RADIUS * vote->correlation->target->cell;
}

bool hm_correlate(const hm_correlation *correlation, hm_pool *pool, const hm_headings *headings, size_t most,
                  hm_placements *placements) {
    ballot vote = {.correlation = correlation, .headings = headings};
    const bool has_voted = hold_ballot(&vote, pool, placements);
    hm_array_free(&vote.cells.indices);
    if (!has_voted) {
        return false;
    }

    hm_array_sort(placements, order_placements);
    size_t kept = 0;
    for (size_t i = 0; i < placements->count && kept < most && placements->items[i].votes > 0; i++) {
        bool is_new = true;
        for (size_t j = 0; j < kept && is_new; j++) {
            is_new = !repeats(&vote, &placements->items[i], &placements->items[j]);
        }
        if (is_new) {
            placements->items[kept++] = placements->items[i];
        }
    }
    placements->count = kept;
    return true;
}
