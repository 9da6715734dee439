// The next scan positions: spread candidates over the reachable ground, sift them with few rays, and score the best.
#include "hallmap/plan.h"

#include "base/options.h"
#include "host/plan/gain.h"

enum { CANDIDATES = 400, SPARE_FINALISTS = 8, LEAST_GAIN = 25 };

static const double least_spacing = 0.5; // metres between candidates
static const double sifting_angle = 3 * HM_DEGREE, scoring_angle = HM_DEGREE;

struct hm_stations {
    size_t count;
    hm_station list[HM_MAX_STATIONS];
};

typedef struct search {
    hm_context *context;
    const hm_map *map;
    hm_sensor sensor;
    hm_ground ground;
    HM_ARRAY(size_t) candidates; // columns
    hm_prospects prospects;
} search;

// Where a scan was taken already, another would see the same.
static bool is_candidate(const hm_ground *ground, size_t column) {
    return ground->costs.items[column] != HM_UNREACHED &&
           (ground->flags.items[column] & (HM_GROUND_CLEAR | HM_GROUND_STOOD)) == HM_GROUND_CLEAR;
}

// The candidate nearest to a tile's middle, or SIZE_MAX.
static size_t candidate_in_tile(const hm_ground *ground, int tile_x, int tile_y, int edge) {
    const int *size = ground->columns.size;
    size_t best = SIZE_MAX;
    int nearest = INT32_MAX;
    for (int y = tile_y; y < hm_min(tile_y + edge, size[1]); y++) {
        for (int x = tile_x; x < hm_min(tile_x + edge, size[0]); x++) {
            const size_t column = (size_t)y * (size_t)size[0] + (size_t)x;
            const int dx = x - tile_x - edge / 2, dy = y - tile_y - edge / 2;
            if (dx * dx + dy * dy < nearest && is_candidate(ground, column)) {
                nearest = dx * dx + dy * dy;
                best = column;
            }
        }
    }
    return best;
}

static hm_status spread_candidates(search *job, hm_error *error) {
    const hm_ground *ground = &job->ground;
    double area = 0;
    for (size_t column = 0; column < ground->flags.count; column++) {
        area += is_candidate(ground, column);
    }
    const int edge = (int)ceil(fmax(least_spacing / ground->columns.cell, sqrt(area / CANDIDATES)));
    for (int y = 0; y < ground->columns.size[1]; y += edge) {
        for (int x = 0; x < ground->columns.size[0]; x += edge) {
            const size_t column = candidate_in_tile(ground, x, y, edge);
            if (column != SIZE_MAX && !hm_array_push(&job->candidates, column)) {
                return hm_fail_memory(error);
            }
        }
    }
    return HM_OK;
}

// Casts rays from all candidates, and keeps the chosen ones in the order of choice.
static hm_status narrow_down(search *job, double angle, size_t most, uint64_t least_gain, hm_choice *choices,
                             hm_error *error) {
    HM_TRY(hm_prospects_cast(job->context, job->map, &job->ground, &job->sensor, job->candidates.items,
                             job->candidates.count, angle, &job->prospects, error));
    size_t count = 0;
    HM_TRY(hm_prospects_choose(&job->prospects, most, least_gain, choices, &count, error));
    for (size_t i = 0; i < count; i++) {
        choices[i].station = job->candidates.items[choices[i].station];
    }
    for (job->candidates.count = 0; job->candidates.count < count; job->candidates.count++) {
        job->candidates.items[job->candidates.count] = choices[job->candidates.count].station;
    }
    return HM_OK;
}

static hm_status find_stations(search *job, const hm_next_options *options, hm_stations *stations, hm_error *error) {
    const hm_history *history = &job->map->history;
    const double *from = options->from ? options->from : history->last_position;
    HM_TRY(hm_lattice_check(from, error));
    HM_TRY(hm_sensor_adopt(options->sensor ? options->sensor : &history->last_sensor, &job->sensor, error));
    HM_TRY(hm_ground_survey(job->context, job->map, from, options->robot_radius, &job->ground, error));
    HM_TRY(spread_candidates(job, error));
    hm_choice choices[2 * HM_MAX_STATIONS + SPARE_FINALISTS];
    HM_TRY(narrow_down(job, sifting_angle, 2 * (size_t)options->count + SPARE_FINALISTS, 1, choices, error));
    HM_TRY(narrow_down(job, scoring_angle, (size_t)options->count, LEAST_GAIN, choices, error));
    for (stations->count = 0; stations->count < job->candidates.count; stations->count++) {
        const hm_choice *choice = &choices[stations->count];
        hm_station *station = &stations->list[stations->count];
        hm_ground_station(&job->ground, choice->station, station->position);
        station->gain = choice->gain;
        station->travel = hm_ground_travel(&job->ground, choice->station);
    }
    return HM_OK;
}

hm_status hm_next(hm_context *context, const hm_map *map, const hm_next_options *options, hm_stations **stations,
                  hm_error *error) {
    hm_next_options chosen = hm_default_next_options();
    hm_copy_sized(&chosen, options);
    if (chosen.count < 1 || chosen.count > HM_MAX_STATIONS ||
        !(chosen.robot_radius >= 0 && chosen.robot_radius <= HM_MAX_ROBOT_RADIUS)) {
        return hm_fail_input(error, "count must be from 1 to %d, and robot_radius from 0 to %d m", HM_MAX_STATIONS,
                             HM_MAX_ROBOT_RADIUS);
    }
    if (map->history.scans == 0) {
        return hm_fail_input(error, "the map has no scan yet, so no ground is known; take one where the robot stands");
    }
    search job = {.context = context, .map = map};
    hm_stations *found = calloc(1, sizeof *found);
    const hm_status status = found ? find_stations(&job, &chosen, found, error) : hm_fail_memory(error);
    hm_ground_free(&job.ground);
    hm_array_free(&job.candidates);
    hm_prospects_free(&job.prospects);
    if (status != HM_OK) {
        free(found);
        return status;
    }
    *stations = found;
    return HM_OK;
}

size_t hm_stations_count(const hm_stations *stations) {
    return stations->count;
}

const hm_station *hm_stations_at(const hm_stations *stations, size_t index) {
    return index < stations->count ? &stations->list[index] : NULL;
}

void hm_stations_destroy(hm_stations *stations) {
    free(stations);
}
