// The fields of a station.
#include "host/map/answers.h"

#include "host/plan/next.h"

bool hm_stations_add_json(const hm_stations *stations, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "stations");
    bool added = list != NULL;
    for (size_t i = 0; i < stations->count && added; i++) {
        const hm_station *station = &stations->list[i];
        cJSON *json = hm_json_add_object(list, NULL);
        added = hm_json_add_point(json, "position", station->position) &&
                hm_json_add_number(json, "gain", hm_round_to_millionths(station->gain)) &&
                hm_json_add_number(json, "surface", hm_round_to_millionths(station->surface)) &&
                hm_json_add_number(json, "voxels", (double)station->voxels) &&
                hm_json_add_number(json, "travel", hm_round_to_millionths(station->travel)) &&
                hm_json_add_places(json, "path", &stations->paths[i]);
    }
    return added;
}
