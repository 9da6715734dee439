// The hysteresis of a robot's health.
#include "host/fleet/service/contact.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

// In seconds.
static const double shortest_silence = 60;  // which outlasts a WLAN's handovers and a robot's restart
static const double longest_routine = 1800; // a longer gap is time off duty, and says nothing about the robot's routine
static const double memory = 3600;          // for which gaps and faults count
static const double first_hold = 10;

// A robot is silent after this many times its longest gap of late, so that a tripod is not silent between stations.
static const double gaps_to_silence = 3;

// A robot that scans seldom has not recovered with fewer.
enum { SOUND_SCANS_TO_RECOVER = 3 };

void hm_contacts_init(hm_contacts *contacts) {
    *contacts = (hm_contacts){0};
    pthread_mutex_init(&contacts->lock, NULL);
}

void hm_contacts_free(hm_contacts *contacts) {
    hm_array_free(&contacts->list);
    pthread_mutex_destroy(&contacts->lock);
}

hm_contact *hm_contacts_find(const hm_contacts *contacts, const char *robot) {
    for (size_t i = 0; i < contacts->list.count; i++) {
        if (strcmp(contacts->list.items[i].robot, robot) == 0) {
            return &contacts->list.items[i];
        }
    }
    return NULL;
}

static bool is_fault(hm_health_state state) {
    return state == HM_HEALTH_DRIFTING || state == HM_HEALTH_SUSPECT;
}

hm_contact *hm_contacts_add(hm_contacts *contacts, const char *robot, hm_health_state state, double now) {
    hm_contact fresh = {.state = state, .heard = now, .fault_seen = now, .hold = is_fault(state) ? first_hold : 0};
    snprintf(fresh.robot, sizeof fresh.robot, "%s", robot);

    if (contacts->list.count < HM_MAX_FLEET) {
        return hm_array_push(&contacts->list, fresh) ? &contacts->list.items[contacts->list.count - 1] : NULL;
    }

    hm_contact *oldest = &contacts->list.items[0];
    for (size_t i = 1; i < contacts->list.count; i++) {
        if (contacts->list.items[i].heard < oldest->heard) {
            oldest = &contacts->list.items[i];
        }
    }
    *oldest = fresh;
    return oldest;
}

void hm_contact_take_position(hm_contact *contact, double now) {
    const double gap = now - contact->heard;
    if (gap <= longest_routine) {
        contact->longest_gap = fmax(gap, contact->longest_gap * exp(-gap / memory));
    }
    contact->heard = now;

    if (contact->state == HM_HEALTH_SILENT) {
        contact->state = HM_HEALTH_GOOD;
    }
}

void hm_contact_take_scan(hm_contact *contact, hm_health_state shown, double now) {
    hm_contact_take_position(contact, now);

    if (shown > contact->state) {
        const bool is_relapse = contact->hold > 0 && now - contact->fault_seen < memory;
        contact->hold = is_relapse ? fmin(2 * contact->hold, memory) : first_hold;
    } else if (shown < contact->state) {
        contact->sound_scans++;
        if (contact->sound_scans < SOUND_SCANS_TO_RECOVER || now - contact->fault_seen < contact->hold) {
            return;
        }
    }

    contact->state = shown;
    if (is_fault(shown)) {
        contact->fault_seen = now;
        contact->sound_scans = 0;
    }
}

void hm_contact_check_silence(hm_contact *contact, double now) {
    if (now - contact->heard > fmax(shortest_silence, gaps_to_silence * contact->longest_gap)) {
        contact->state = HM_HEALTH_SILENT;
    }
}
