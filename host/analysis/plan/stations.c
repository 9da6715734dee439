// Reads and frees the stations that are offered.
#include "host/analysis/plan/stations.h"

size_t hm_stations_count(const hm_stations *stations) {
    return stations->count;
}

const hm_station *hm_stations_at(const hm_stations *stations, size_t index) {
    return index < stations->count ? &stations->list[index] : NULL;
}

hm_next_reason hm_stations_reason(const hm_stations *stations, const char **message) {
    if (message) {
        *message = stations->message;
    }
    return stations->reason;
}

void hm_stations_free(hm_stations *stations) {
    for (size_t i = 0; i < HM_MAX_STATIONS; i++) {
        hm_array_free(&stations->paths[i]);
    }
    stations->count = 0;
    stations->reason = HM_NEXT_NO_REASON;
    stations->message[0] = '\0';
}

void hm_stations_destroy(hm_stations *stations) {
    if (stations) {
        hm_stations_free(stations);
        free(stations);
    }
}
