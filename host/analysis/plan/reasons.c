// Finds out why a search offers no station, or only short moves, and words it.
#include "host/analysis/plan/reasons.h"

#include <stdarg.h>
#include <stdio.h>

#include "host/analysis/plan/new_surface.h"

// In metres. Stations keep a metre from past ones, so a move of less than two is about the least that can be offered.
static const double short_move = 2;
// A robot that cannot get further than this has hardly any other move.
static const double enclosure_radius = 3;

// Places for a robot with this share of the radius count as ground that is out of reach.
static const double smaller_radius_share = 0.5;

// How far a robot can get.
typedef struct reach {
    double area;     // of the floor that its middle can get to
    double distance; // the greatest from the start, in a straight line
} reach;

static reach measure_reach(const hm_ground *ground, const hm_cost_field *costs) {
    reach reached = {.area = hm_reached_area(ground, costs)};
    for (size_t column = 0; column < costs->count; column++) {
        if (costs->items[column] != HM_UNREACHED) {
            double position[3];
            hm_ground_station(ground, column, position);
            reached.distance = fmax(reached.distance, hm_distance(position, ground->start));
        }
    }
    return reached;
}

HM_PRINTF(3) static void give_reason(hm_stations *stations, hm_next_reason reason, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    stations->reason = reason;
    vsnprintf(stations->message, sizeof stations->message, format, arguments);
    va_end(arguments);
}

// How far the robot would get if all unknown ground were open.
static hm_status measure_optimistic_reach(const hm_station_search *search, reach *optimistic, hm_error *error) {
    hm_ground_options options = search->ground.options;
    options.source = HM_OPTIMISTIC;
    hm_ground ground = {0};
    hm_status status =
        hm_ground_find(search->context, search->request->map, search->ground.start, &options, &ground, error);

    hm_cost_field costs = {0};
    if (status == HM_OK && !hm_find_cost_field(&ground, ground.start_column, SIZE_MAX, &costs)) {
        status = hm_fail_memory(error);
    }
    if (status == HM_OK) {
        *optimistic = measure_reach(&ground, &costs);
    }

    hm_array_free(&costs);
    hm_ground_free(&ground);
    return status;
}

static hm_status explain_enclosure(hm_station_search *search, reach reached, hm_error *error) {
    reach optimistic = {0};
    HM_TRY(measure_optimistic_reach(search, &optimistic, error));

    if (optimistic.distance > fmax(enclosure_radius, reached.distance + short_move)) {
        give_reason(search->stations, HM_NEXT_UNKNOWN_GROUND,
                    "The robot can reach only %.1f m2 of floor, because the ground around that has not been seen free. "
                    "Scan again from nearby, or drive the robot on by hand while it scans.",
                    reached.area);
    } else {
        give_reason(
            search->stations, HM_NEXT_ENCLOSED,
            "The robot can reach only %.1f m2 of floor, because obstacles, drops or keep-out zones leave no way "
            "out for its radius of %g m. Clear a way and scan again, or check the robot's size and position.",
            reached.area, search->ground.options.robot_radius);
    }
    return HM_OK;
}

// Drops the candidates whose position was not seen free, since a blind zone is open ground even where it reaches
// through a wall.
static void keep_seen_free(const hm_map *map, hm_candidates *candidates) {
    size_t kept = 0;
    for (size_t i = 0; i < candidates->positions.count; i++) {
        if (hm_map_query(map, candidates->positions.items[i].at) == HM_FREE) {
            candidates->columns.items[kept] = candidates->columns.items[i];
            candidates->positions.items[kept] = candidates->positions.items[i];
            kept++;
        }
    }
    hm_candidates_truncate(candidates, kept);
}

// The memory for rating the open ground that the robot cannot get to.
typedef struct unreached_ground {
    hm_ground ground;    // only its flags are its own
    hm_cost_field costs; // 0 on the columns that the robot does not reach, and unreached on those that it does
    hm_candidates candidates;
    hm_new_surface surface;
} unreached_ground;

static hm_status spread_out_of_reach(const hm_station_search *search, unreached_ground *unreached, hm_error *error) {
    HM_TRY_ALLOC(hm_ground_for_smaller_robot(&search->ground, smaller_radius_share, &unreached->ground), error);
    HM_TRY_ALLOC(hm_array_resize(&unreached->costs, search->costs.count), error);
    for (size_t column = 0; column < search->costs.count; column++) {
        unreached->costs.items[column] = search->costs.items[column] == HM_UNREACHED ? 0 : HM_UNREACHED;
    }

    hm_candidate_options options = search->candidate_options;
    options.ground = &unreached->ground;
    options.costs = &unreached->costs;
    HM_TRY_ALLOC(hm_spread_candidates(&options, &unreached->candidates), error);
    keep_seen_free(search->request->map, &unreached->candidates);
    return HM_OK;
}

static hm_status rate_out_of_reach(hm_station_search *search, unreached_ground *unreached, hm_station *best,
                                   hm_error *error) {
    HM_TRY(spread_out_of_reach(search, unreached, error));
    const hm_point_list *positions = &unreached->candidates.positions;
    HM_TRY(hm_new_surface_find(search, positions, &unreached->surface, error));

    for (size_t i = 0; i < positions->count; i++) {
        const double area = hm_new_surface_area(&unreached->surface, i);
        if (area > best->surface) {
            best->surface = area;
            memcpy(best->position, positions->items[i].at, sizeof best->position);
        }
    }
    return HM_OK;
}

// Gives the position and surface of the best station that the robot cannot get to, or zeros if none shows anything. It
// also brings the search's `lasting_gaps` up to date.
static hm_status find_best_out_of_reach(hm_station_search *search, hm_station *best, hm_error *error) {
    unreached_ground unreached = {0};
    *best = (hm_station){0};
    const hm_status status = rate_out_of_reach(search, &unreached, best, error);

    hm_new_surface_free(&unreached.surface);
    hm_candidates_free(&unreached.candidates);
    hm_array_free(&unreached.costs);
    hm_array_free(&unreached.ground.flags);
    return status;
}

static hm_status explain_no_station(hm_station_search *search, reach reached, hm_error *error) {
    hm_station best;
    HM_TRY(find_best_out_of_reach(search, &best, error));

    const double least_gain = search->request->planning->least_gain;
    if (search->scans_in_plane) {
        give_reason(search->stations, HM_NEXT_SPARSE_SCANS,
                    "The robot can show nothing more in the plane of its 2D lidar, and a change above or below that "
                    "plane would be missed. Plan for a 3D sensor to observe the rest.");
    } else if (best.surface > least_gain) {
        give_reason(search->stations, HM_NEXT_OUT_OF_REACH,
                    "What is left to gain lies out of reach of the %.0f m2 of floor that the robot can get to. A scan "
                    "at (%.1f, %.1f) would show about %.1f m2; open a way there, or carry the scanner.",
                    reached.area, best.position[0], best.position[1], best.surface);
    } else if (search->lasting_gaps > least_gain) {
        give_reason(search->stations, HM_NEXT_SPARSE_SCANS,
                    "About %.0f m3 of space is still unobserved although it was scanned from nearby, so a change there "
                    "could be missed. Scan with a denser sensor, or map with larger voxels.",
                    search->lasting_gaps / HM_SURFACE_IN_SPACE);
    } else if (search->candidates.columns.count == 0) {
        give_reason(search->stations, HM_NEXT_NO_CANDIDATE,
                    "All of the %.0f m2 of floor that the robot can reach is outside the search regions, or within a "
                    "metre of a station that is scanned, taken or unreachable. Widen the regions, or start elsewhere.",
                    reached.area);
    } else {
        give_reason(search->stations, HM_NEXT_NOTHING_LEFT,
                    "Nothing is left to gain: no station on the %.0f m2 of floor that the robot can reach would show "
                    "enough that is new. The survey can end.",
                    reached.area);
    }
    return HM_OK;
}

hm_status hm_explain_stations(hm_station_search *search, hm_error *error) {
    hm_stations *stations = search->stations;
    for (size_t i = 0; i < stations->count; i++) {
        if (stations->list[i].travel >= short_move) {
            return HM_OK;
        }
    }

    const reach reached = measure_reach(&search->ground, &search->costs);
    if (reached.distance < enclosure_radius) {
        return explain_enclosure(search, reached, error);
    }
    if (stations->count == 0) {
        return explain_no_station(search, reached, error);
    }

    give_reason(stations, HM_NEXT_GAIN_NEARBY,
                "The robot can reach %.0f m2 of floor, but the most is to be gained within %g m of it. Scan there, and "
                "ask again.",
                reached.area, short_move);
    return HM_OK;
}
