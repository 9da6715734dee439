// The published strategy: the candidate whose rays meet the most unseen voxels, however far away it is.
#include "host/analysis/plan/gain.h"
#include "host/analysis/plan/strategies.h"

static hm_status offer_greedily(hm_station_search *search, hm_gain_sets *gains, hm_error *error) {
    const double face = search->scanned->resolution * search->scanned->resolution;
    while (hm_wants_more_stations(search)) {
        size_t best = 0;
        uint64_t most_voxels = 0;
        for (size_t i = 0; i < search->candidates.columns.count; i++) {
            const uint64_t voxels = hm_gain_sets_count(gains, i);
            if (voxels > most_voxels) {
                best = i;
                most_voxels = voxels;
            }
        }

        const hm_station station = {.gain = (double)most_voxels * face, .voxels = most_voxels};
        if (most_voxels == 0 || station.gain < search->request->planning->least_gain) {
            break;
        }
        HM_TRY(hm_offer_station(search, search->candidates.columns.items[best], station, error));
        HM_TRY(hm_gain_sets_cover(gains, best, error));
    }
    return HM_OK;
}

hm_status hm_offer_as_published(hm_station_search *search, hm_error *error) {
    hm_gain_sets gains = {0};
    hm_status status = hm_gain_sets_cast(search, &search->candidates.positions, &gains, error);
    if (status == HM_OK) {
        status = offer_greedily(search, &gains, error);
    }
    hm_gain_sets_free(&gains);
    return status;
}
