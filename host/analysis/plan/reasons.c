// Finds out why a search offers no station, or only short moves, and words it.
#include <stdarg.h>
#include <stdio.h>

#include "host/analysis/plan/next.h"

// In metres. Stations keep a metre from past ones, so a move of less than two is about the least that can be offered.
static const double short_move = 2;
// A robot that cannot get further than this has hardly any other move.
static const double enclosure_radius = 3;

// Places for a robot with this share of the radius count as ground that is out of reach.
static const double slimmer = 0.5;

typedef struct reach {
    double area;     // that the robot's middle can get to
    double distance; // the greatest from the start, in a straight line
} reach;

static reach measure_reach(const hm_ground *ground, const hm_cost_field *ways) {
    reach reached = {0};
    for (size_t column = 0; column < ways->count; column++) {
        if (ways->items[column] != HM_UNREACHED) {
            double position[3];
            hm_ground_station(ground, column, position);
            reached.area += ground->columns.cell * ground->columns.cell;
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
static hm_status measure_hoped_reach(const hm_search *search, reach *hoped, hm_error *error) {
    hm_ground_options options = search->ground.options;
    options.source = HM_HOPEFULLY;
    hm_ground ground = {0};
    hm_cost_field ways = {0};
    hm_status status =
        hm_ground_find(search->context, search->request->map, search->ground.start, &options, &ground, error);
    if (status == HM_OK && !hm_find_cost_field(&ground, ground.start_column, SIZE_MAX, &ways)) {
        status = hm_fail_memory(error);
    }
    if (status == HM_OK) {
        *hoped = measure_reach(&ground, &ways);
    }
    hm_array_free(&ways);
    hm_ground_free(&ground);
    return status;
}

static hm_status explain_enclosure(hm_search *search, reach reached, hm_error *error) {
    reach hoped = {0};
    HM_TRY(measure_hoped_reach(search, &hoped, error));

    if (hoped.distance > fmax(enclosure_radius, reached.distance + short_move)) {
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

// A blind zone is open ground even where it reaches through a wall.
static void keep_seen_free(const hm_map *map, hm_candidates *candidates) {
    size_t kept = 0;
    for (size_t i = 0; i < candidates->positions.count; i++) {
        if (hm_map_query(map, candidates->positions.items[i].at) == HM_FREE) {
            candidates->columns.items[kept] = candidates->columns.items[i];
            candidates->positions.items[kept++] = candidates->positions.items[i];
        }
    }
    candidates->columns.count = candidates->positions.count = kept;
}

// Candidates on the open ground that the robot cannot get to. False where memory runs out.
static bool spread_out_of_reach(const hm_search *search, hm_candidates *candidates) {
    hm_ground wider;
    hm_cost_field unreached = {0};
    bool fits = hm_ground_widen(&search->ground, slimmer, &wider) && hm_array_resize(&unreached, search->ways.count);
    if (fits) {
        for (size_t column = 0; column < unreached.count; column++) {
            unreached.items[column] = search->ways.items[column] == HM_UNREACHED ? 0 : HM_UNREACHED;
        }
        hm_spread spread = search->spread;
        spread.ground = &wider;
        spread.ways = &unreached;
        fits = hm_spread_candidates(&spread, candidates);
    }
    if (fits) {
        keep_seen_free(search->request->map, candidates);
    }
    hm_array_free(&unreached);
    hm_array_free(&wider.flags);
    return fits;
}

static hm_status explain_no_station(hm_search *search, reach reached, hm_error *error) {
    hm_candidates beyond = {0};
    hm_station best = {0};
    const hm_status status = spread_out_of_reach(search, &beyond)
                                 ? hm_find_most_surface(search, &beyond.positions, &best, error)
                                 : hm_fail_memory(error);
    hm_candidates_free(&beyond);
    HM_TRY(status);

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

hm_status hm_search_explain(hm_search *search, hm_error *error) {
    hm_stations *stations = search->stations;
    for (size_t i = 0; i < stations->count; i++) {
        if (stations->list[i].travel >= short_move) {
            return HM_OK;
        }
    }

    const reach reached = measure_reach(&search->ground, &search->ways);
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
