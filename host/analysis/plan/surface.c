// Weighs the unseen surface that a station would show against the time that it takes. Targets sift the candidates, and
// rays a degree apart decide among the best.
#include "host/analysis/plan/gain.h"
#include "host/analysis/plan/gaps.h"
#include "host/analysis/plan/next.h"

enum { TARGETS = 12000, FINALISTS = 3, MOST_PAST_STATIONS = 40 };

// In square metres: what a voxel of a finding is worth, and the share of its face that an unseen voxel of air is.
static const double finding_worth = 1, air_share = 0.02;
// In metres. Past stations that are nearer to each other than this had the same gaps in view.
static const double past_spacing = 0.5;

// Targets that are seen with one range, and the candidates' views of them.
typedef struct target_set {
    hm_sensor sensor;
    hm_targets targets;
    hm_views views;
    HM_ARRAY(uint64_t) covered;
} target_set;

enum { UNSEEN, GAPS, TARGET_SETS };

typedef struct ranking {
    hm_search *search;
    target_set sets[TARGET_SETS];
} ranking;

static void free_ranking(ranking *job) {
    for (target_set *set = job->sets; set < job->sets + TARGET_SETS; set++) {
        hm_array_free(&set->covered);
        hm_array_free(&set->views.bits);
        hm_targets_free(&set->targets);
    }
}

static hm_status cast_views(const hm_search *search, target_set *set, const hm_point_list *stations, hm_error *error) {
    return hm_views_cast(search->context, &set->targets, stations, &set->sensor, &search->request->planning->quality,
                         &set->views, error);
}

// Takes the targets that some stations have in view out of the set, and adds their worth to `dropped`, if it is given.
static hm_status drop_seen(const hm_search *search, target_set *set, const hm_point_list *stations, bool keeps_findings,
                           double *dropped, hm_error *error) {
    HM_TRY(cast_views(search, set, stations, error));

    for (size_t word = 0; word < set->targets.words.count; word++) {
        const hm_target_word *kind = &set->targets.words.items[word];
        if (keeps_findings && kind->purpose == HM_FOR_FINDINGS) {
            continue;
        }
        uint64_t seen = 0;
        for (size_t i = 0; i < stations->count; i++) {
            seen |= hm_view_of(&set->views, i)[word];
        }
        if (dropped) {
            *dropped += kind->weight * hm_count_bits(seen);
        }
        for (; seen; seen &= seen - 1) {
            set->targets.aims.items[64 * word + (size_t)hm_lowest_bit(seen)].facing = HM_FACES_NOWHERE;
        }
    }
    return HM_OK;
}

// Far targets need only a few of the past stations, but a gap needs the ones beside it. False where memory runs out.
static bool list_past_stations(const hm_search *search, bool for_gaps, hm_point_list *stations) {
    const size_t count = search->scanned->history.sensor_origins.count;
    for (size_t i = 0; i < count; i++) {
        const hm_point stand = search->visited.items[i];
        const bool is_wanted =
            for_gaps ? !hm_any_near(stations, stand.at, past_spacing) : i % (count / MOST_PAST_STATIONS + 1) == 0;
        if (is_wanted && !hm_array_push(stations, stand)) {
            return false;
        }
    }
    return true;
}

// What a past station had in view and is still unseen will stay so: it is a surface's skin, or lies behind a chink. A
// finding needs another look all the same.
static hm_status drop_past(ranking *job, int which, double *dropped, hm_error *error) {
    hm_point_list stations = {0};
    const hm_status status = list_past_stations(job->search, which == GAPS, &stations)
                                 ? drop_seen(job->search, &job->sets[which], &stations, true, dropped, error)
                                 : hm_fail_memory(error);
    hm_array_free(&stations);
    return status;
}

static hm_status list_unseen(ranking *job, hm_error *error) {
    const hm_search *search = job->search;
    const hm_next_request *request = search->request;
    hm_targets *targets = &job->sets[UNSEEN].targets;
    hm_sample_unseen(&search->ground, search->scanned, search->band,
                     &(hm_sampling){&request->planning->scope, false, TARGETS, HM_FOR_SURFACE, NULL}, targets);
    if (search->scans_in_plane) {
        // As in a floor plan, what lies in the plane stands for a metre of height.
        for (size_t word = 0; word < targets->words.count; word++) {
            targets->words.items[word].weight /= search->band[1] - search->band[0];
        }
    }

    for (size_t i = 0; request->findings && i < request->findings->count; i++) {
        hm_targets_add(targets, request->findings->items[i].at, NULL, HM_FACES_ALL_ROUND, HM_NO_OBJECT);
    }
    hm_targets_close(targets, HM_FOR_FINDINGS, finding_worth);
    return drop_past(job, UNSEEN, NULL, error);
}

static hm_status list_gaps(ranking *job, hm_error *error) {
    hm_search *search = job->search;
    search->lasting_gaps = 0;
    if (search->scans_in_plane) {
        return HM_OK; // one layer of voxels never fills a cell
    }
    hm_sample_gaps(search, &job->sets[GAPS].targets);

    // A tripod closes the gaps that a robot's own sensor left, even from the same places.
    if (search->sensor.kind == HM_SENSOR_TRIPOD && search->scanned->history.last_sensor.kind != HM_SENSOR_TRIPOD) {
        return HM_OK;
    }
    return drop_past(job, GAPS, &search->lasting_gaps, error);
}

// Lists the targets, and finds which of them each position has in view.
static hm_status look_from(ranking *job, const hm_point_list *positions, hm_error *error) {
    const hm_search *search = job->search;
    const hm_targets none = {.map = search->request->map, .base = search->ground.columns.base};
    job->sets[UNSEEN] = (target_set){.sensor = search->sensor, .targets = none};
    job->sets[GAPS] = (target_set){.sensor = hm_sensor_for_gaps(search), .targets = none};
    HM_TRY(list_unseen(job, error));
    HM_TRY(list_gaps(job, error));

    for (target_set *set = job->sets; set < job->sets + TARGET_SETS; set++) {
        if (search->request->taken) {
            HM_TRY(drop_seen(search, set, search->request->taken, false, NULL, error));
        }
        HM_TRY(cast_views(search, set, positions, error));
        if (!hm_array_resize(&set->covered, set->targets.words.count)) {
            return hm_fail_memory(error);
        }
    }
    return HM_OK;
}

static void uncover_all(ranking *job) {
    for (target_set *set = job->sets; set < job->sets + TARGET_SETS; set++) {
        for (size_t word = 0; word < set->covered.count; word++) {
            set->covered.items[word] = 0;
        }
    }
}

static void cover(ranking *job, size_t candidate) {
    for (target_set *set = job->sets; set < job->sets + TARGET_SETS; set++) {
        hm_views_cover(&set->views, candidate, set->covered.items);
    }
}

static double surface_of(const ranking *job, size_t candidate) {
    double surface = 0;
    for (const target_set *set = job->sets; set < job->sets + TARGET_SETS; set++) {
        if (set->views.words > 0) {
            surface += hm_views_worth(&set->views, hm_view_of(&set->views, candidate), set->covered.items);
        }
    }
    return surface;
}

// The share of a station's time that goes into the scan and not into getting there.
static double efficiency_of(const hm_search *search, size_t candidate) {
    const hm_planning *planning = search->request->planning;
    const double travel = hm_way_length(&search->ground, &search->ways, search->candidates.columns.items[candidate]);
    return planning->scan_seconds / (planning->scan_seconds + travel / planning->speed);
}

static void swap(const ranking *job, size_t a, size_t b) {
    const hm_candidates *candidates = &job->search->candidates;
    const size_t column = candidates->columns.items[a];
    const hm_point position = candidates->positions.items[a];
    candidates->columns.items[a] = candidates->columns.items[b];
    candidates->positions.items[a] = candidates->positions.items[b];
    candidates->columns.items[b] = column;
    candidates->positions.items[b] = position;

    for (const target_set *set = job->sets; set < job->sets + TARGET_SETS; set++) {
        uint64_t *bits = set->views.bits.items;
        for (size_t word = 0, words = set->views.words; word < words; word++) {
            const uint64_t first = bits[a * words + word];
            bits[a * words + word] = bits[b * words + word];
            bits[b * words + word] = first;
        }
    }
}

// Keeps the best `rivals` candidates, and then as many more as are wanted, each for what the best before it leave.
static void narrow_down(ranking *job, size_t rivals) {
    hm_candidates *candidates = &job->search->candidates;
    const size_t wanted = rivals + job->search->request->count - 1,
                 count = wanted < candidates->columns.count ? wanted : candidates->columns.count;
    uncover_all(job);
    for (size_t kept = 0; kept < count; kept++) {
        if (kept >= rivals) {
            cover(job, kept == rivals ? 0 : kept - 1);
        }
        size_t best = kept;
        double most = -1;
        for (size_t i = kept; i < candidates->columns.count; i++) {
            const double merit = (surface_of(job, i) + 1e-9) * efficiency_of(job->search, i);
            best = merit > most ? i : best;
            most = fmax(most, merit);
        }
        swap(job, kept, best);
    }
    candidates->columns.count = candidates->positions.count = count;
}

static hm_status offer_best(ranking *job, hm_gain_sets *prospects, hm_error *error) {
    hm_search *search = job->search;
    const double face = search->scanned->resolution * search->scanned->resolution;
    uncover_all(job);
    while (search->stations->count < search->request->count) {
        hm_station best = {0};
        size_t chosen = 0;
        for (size_t i = 0; i < search->candidates.columns.count; i++) {
            hm_station station = {.surface = surface_of(job, i), .voxels = hm_gain_sets_count(prospects, i)};
            station.gain = (station.surface + air_share * face * (double)station.voxels) * efficiency_of(search, i);
            if (station.gain > best.gain &&
                fmax(station.surface, 0.5 * face * (double)station.voxels) >= search->request->planning->least_gain) {
                best = station;
                chosen = i;
            }
        }
        if (best.gain == 0) {
            break;
        }
        cover(job, chosen);
        HM_TRY(hm_gain_sets_cover(prospects, chosen, error));
        HM_TRY(hm_search_offer(search, search->candidates.columns.items[chosen], best, error));
    }
    return HM_OK;
}

static hm_status decide(ranking *job, hm_gain_sets *prospects, hm_error *error) {
    HM_TRY(look_from(job, &job->search->candidates.positions, error));
    narrow_down(job, FINALISTS);
    HM_TRY(hm_gain_sets_cast(job->search, &job->search->candidates.positions, prospects, error));
    return offer_best(job, prospects, error);
}

hm_status hm_offer_by_surface(hm_search *search, hm_error *error) {
    ranking job = {.search = search};
    hm_gain_sets prospects = {0};
    const hm_status status = decide(&job, &prospects, error);
    hm_gain_sets_free(&prospects);
    free_ranking(&job);
    return status;
}

hm_status hm_find_most_surface(hm_search *search, const hm_point_list *positions, hm_station *best, hm_error *error) {
    ranking job = {.search = search};
    const hm_status status = look_from(&job, positions, error);
    uncover_all(&job);

    *best = (hm_station){0};
    for (size_t i = 0; i < positions->count && status == HM_OK; i++) {
        const double surface = surface_of(&job, i);
        if (surface > best->surface) {
            best->surface = surface;
            memcpy(best->position, positions->items[i].at, sizeof best->position);
        }
    }
    free_ranking(&job);
    return status;
}
