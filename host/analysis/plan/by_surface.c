// Weighs the unseen surface that a station would show against the time that it takes. Targets, which are cheap to test,
// give a short list of the candidates, and gain rays help to decide among those.
#include "host/analysis/plan/gain.h"
#include "host/analysis/plan/new_surface.h"
#include "host/analysis/plan/strategies.h"

// So many candidates compete for the first station.
enum { FINALISTS = 3 };

// The shares of its face that an unseen voxel counts as: in a station's gain, and towards the least gain.
static const double voxel_share_in_gain = 0.02, voxel_share_in_threshold = 0.5;

// In square metres. It is added to a candidate's surface, so that the nearest wins among those that show none.
static const double least_surface = 1e-9;

// The share of a station's time that goes into the scan and not into getting there.
static double efficiency_of(const hm_station_search *search, size_t candidate) {
    const hm_planning *planning = search->request->planning;
    const size_t column = search->candidates.columns.items[candidate];
    const double travel = hm_travel_distance(&search->ground, &search->costs, column);
    return planning->scan_seconds / (planning->scan_seconds + travel / planning->speed);
}

static void swap_candidates(hm_candidates *candidates, size_t a, size_t b) {
    const size_t column = candidates->columns.items[a];
    candidates->columns.items[a] = candidates->columns.items[b];
    candidates->columns.items[b] = column;

    const hm_point position = candidates->positions.items[a];
    candidates->positions.items[a] = candidates->positions.items[b];
    candidates->positions.items[b] = position;
}

// The candidate from `first` on that shows most surface for its time.
static size_t best_candidate_from(const hm_station_search *search, const hm_new_surface *surface, size_t first) {
    size_t best = first;
    double best_score = -1;
    for (size_t i = first; i < search->candidates.columns.count; i++) {
        const double score = (hm_new_surface_area(surface, i) + least_surface) * efficiency_of(search, i);
        if (score > best_score) {
            best = i;
            best_score = score;
        }
    }
    return best;
}

// Keeps the finalists for the first station. For each further station it keeps one candidate more, the best for what
// the first finalist and the further ones before it leave.
static void make_short_list(hm_station_search *search, hm_new_surface *surface) {
    hm_candidates *candidates = &search->candidates;
    const size_t wanted = FINALISTS + search->request->count - 1;
    const size_t count = wanted < candidates->columns.count ? wanted : candidates->columns.count;
    for (size_t kept = 0; kept < count; kept++) {
        if (kept >= FINALISTS) {
            hm_new_surface_cover(surface, kept == FINALISTS ? 0 : kept - 1);
        }

        const size_t best = best_candidate_from(search, surface, kept);
        swap_candidates(candidates, kept, best);
        hm_new_surface_swap(surface, kept, best);
    }

    hm_candidates_truncate(candidates, count);
    hm_new_surface_uncover_all(surface);
}

// Rates a candidate as a station. Its gain is 0 if it would show too little.
static hm_station rate_candidate(const hm_station_search *search, const hm_new_surface *surface,
                                 const hm_gain_sets *gains, size_t candidate) {
    hm_station station = {.surface = hm_new_surface_area(surface, candidate),
                          .voxels = hm_gain_sets_count(gains, candidate)};
    const double face = search->scanned->resolution * search->scanned->resolution, voxels = (double)station.voxels;
    if (fmax(station.surface, voxel_share_in_threshold * face * voxels) >= search->request->planning->least_gain) {
        station.gain = (station.surface + voxel_share_in_gain * face * voxels) * efficiency_of(search, candidate);
    }
    return station;
}

static hm_status offer_greedily(hm_station_search *search, hm_new_surface *surface, hm_gain_sets *gains,
                                hm_error *error) {
    while (hm_wants_more_stations(search)) {
        hm_station best = {0};
        size_t chosen = 0;
        for (size_t i = 0; i < search->candidates.columns.count; i++) {
            const hm_station station = rate_candidate(search, surface, gains, i);
            if (station.gain > best.gain) {
                best = station;
                chosen = i;
            }
        }
        if (best.gain == 0) {
            break;
        }

        hm_new_surface_cover(surface, chosen);
        HM_TRY(hm_gain_sets_cover(gains, chosen, error));
        HM_TRY(hm_offer_station(search, search->candidates.columns.items[chosen], best, error));
    }
    return HM_OK;
}

static hm_status offer(hm_station_search *search, hm_new_surface *surface, hm_gain_sets *gains, hm_error *error) {
    HM_TRY(hm_new_surface_find(search, &search->candidates.positions, surface, error));
    make_short_list(search, surface);
    HM_TRY(hm_gain_sets_cast(search, &search->candidates.positions, gains, error));
    return offer_greedily(search, surface, gains, error);
}

hm_status hm_offer_by_surface(hm_station_search *search, hm_error *error) {
    hm_new_surface surface = {0};
    hm_gain_sets gains = {0};
    const hm_status status = offer(search, &surface, &gains, error);
    hm_gain_sets_free(&gains);
    hm_new_surface_free(&surface);
    return status;
}
