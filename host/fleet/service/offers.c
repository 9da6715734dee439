// Keeps the list of offered stations.
#include "host/fleet/service/offers.h"

#include <stdio.h>

#include "base/machine.h"
#include "host/analysis/plan/candidates.h"
#include "host/fleet/state/robots.h"

// An offer lasts this long, unless its robot asks again.
static const double offer_seconds = 600;

// A mission's goal is also an offer, and may differ from it by rounding. Within this many metres they count as one.
static const double same_place = 0.01;

bool hm_offers_add(hm_offers *offers, const char *robot, const double station[3]) {
    if (offers->count >= HM_MAX_FLEET) {
        return true;
    }

    hm_offer offer = {.station = {{station[0], station[1], station[2]}}, .until = hm_seconds() + offer_seconds};
    snprintf(offer.robot, sizeof offer.robot, "%s", robot);
    return hm_array_push(offers, offer);
}

void hm_offers_withdraw(hm_offers *offers, const char *robot) {
    const double now = hm_seconds();
    size_t kept = 0;
    for (size_t i = 0; i < offers->count; i++) {
        const hm_offer offer = offers->items[i];
        const bool is_withdrawn = robot && strcmp(offer.robot, robot) == 0;
        if (now < offer.until && !is_withdrawn) {
            offers->items[kept++] = offer;
        }
    }
    offers->count = kept;
}

bool hm_offers_list(const hm_offers *offers, hm_point_list *stations) {
    for (size_t i = 0; i < offers->count; i++) {
        const hm_point station = offers->items[i].station;
        if (hm_any_near(stations, station.at, same_place)) {
            continue;
        }
        if (!hm_array_push(stations, station)) {
            return false;
        }
    }
    return true;
}
