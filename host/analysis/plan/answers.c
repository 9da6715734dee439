// Writes the stations that are offered as JSON.
#include "host/analysis/plan/options.h"
#include "host/analysis/plan/stations.h"

static const char *const reason_codes[] = {
    [HM_NEXT_NOTHING_LEFT] = "nothing_left",     [HM_NEXT_ENCLOSED] = "enclosed",
    [HM_NEXT_UNKNOWN_GROUND] = "unknown_ground", [HM_NEXT_OUT_OF_REACH] = "out_of_reach",
    [HM_NEXT_SPARSE_SCANS] = "sparse_scans",     [HM_NEXT_NO_CANDIDATE] = "no_candidate",
    [HM_NEXT_GAIN_NEARBY] = "gain_nearby"};

static bool add_station(const hm_station *station, const hm_point_list *path, cJSON *list) {
    cJSON *json = hm_json_add_object(list, NULL);
    return hm_json_add_point(json, "position", station->position) &&
           hm_json_add_number(json, "gain", hm_round_to_millionths(station->gain)) &&
           hm_json_add_number(json, "surface", hm_round_to_millionths(station->surface)) &&
           hm_json_add_number(json, "voxels", (double)station->voxels) &&
           hm_json_add_number(json, "travel", hm_round_to_millionths(station->travel)) &&
           hm_json_add_places(json, "path", path);
}

bool hm_stations_add_json(const hm_stations *stations, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "stations");
    if (!list) {
        return false;
    }
    for (size_t i = 0; i < stations->count; i++) {
        if (!add_station(&stations->list[i], &stations->paths[i], list)) {
            return false;
        }
    }

    if (stations->reason == HM_NEXT_NO_REASON) {
        return true;
    }
    cJSON *reason = hm_json_add_object(answer, "reason");
    return hm_json_add_text(reason, "code", reason_codes[stations->reason]) &&
           hm_json_add_text(reason, "message", stations->message);
}
