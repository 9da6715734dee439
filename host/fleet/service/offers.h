// The stations that robots have been given, which are kept from the other robots for a while.
#ifndef HM_HOST_FLEET_SERVICE_OFFERS_H
#define HM_HOST_FLEET_SERVICE_OFFERS_H

#include "host/core/map/map.h"

typedef struct hm_offer {
    char robot[HM_MAX_NAME_BYTES + 1];
    hm_point station;
    double until; // in hm_seconds
} hm_offer;

// It begins as zeros, and is freed with hm_array_free.
typedef HM_ARRAY(hm_offer) hm_offers;

// Keeps a station for a robot, unless there are as many offers as a fleet has robots. False where memory runs out.
bool hm_offers_add(hm_offers *offers, const char *robot, const double station[3]);
// Drops the offers that have run out, and those to a robot, which may be null.
void hm_offers_withdraw(hm_offers *offers, const char *robot);
// Adds the offered stations to a list, except those that are on it. False where memory runs out.
bool hm_offers_list(const hm_offers *offers, hm_point_list *stations);

#endif
