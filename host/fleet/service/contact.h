// What a running server has lately heard from each robot, and the health that this calls for. None of it is stored: a
// change of health goes into the journal as an edit. Nothing here reads a clock; `now` is in hm_seconds.
#ifndef HM_HOST_FLEET_SERVICE_CONTACT_H
#define HM_HOST_FLEET_SERVICE_CONTACT_H

#include <pthread.h>

#include "host/fleet/service/clock.h"
#include "host/fleet/state/robots.h"

typedef struct hm_contact {
    char robot[HM_MAX_NAME_BYTES + 1];
    hm_health_state state; // that its scans call for, or silent

    double heard;       // when its last scan or position came, or when the server started
    double longest_gap; // between two of those, fading with time

    double fault_seen;    // when a scan last called for the state, if that is drifting or suspect
    double hold;          // for how many seconds after that the state stays; 0 if the robot has had no fault
    uint32_t sound_scans; // since then

    hm_robot_clock clock;
    bool is_clock_logged; // as wrong
    double clock_quiet_until;
    double scanned, placed; // the server's time of its last scan and of its last position; 0 where that is not known
} hm_contact;

// Only the writer changes it, and holds the lock while it does. Any other thread holds the lock while it reads.
typedef struct hm_contacts {
    pthread_mutex_t lock;
    HM_ARRAY(hm_contact) list; // up to HM_MAX_FLEET
    hm_hall_clock clock;
    size_t untracked; // the hall's differences beyond the limit of findings, at the last heartbeat
} hm_contacts;

void hm_contacts_init(hm_contacts *contacts);
void hm_contacts_free(hm_contacts *contacts);
// The contact with this robot, or null.
hm_contact *hm_contacts_find(const hm_contacts *contacts, const char *robot);
// Adds a contact with a robot in this state, in a full list in place of the one that has been unheard for longest. Null
// where memory runs out.
hm_contact *hm_contacts_add(hm_contacts *contacts, const char *robot, hm_health_state state, double now);

// Takes a scan that by itself calls for good, drifting or suspect. A worse state begins at once. A better one waits
// until the fault has been gone for a while, which is longer each time that it has come back.
void hm_contact_take_scan(hm_contact *contact, hm_health_state shown, double now);
// Takes a position, which only ends a silence.
void hm_contact_take_position(hm_contact *contact, double now);
// Makes the robot silent if it has been unheard for much longer than is usual for it.
void hm_contact_check_silence(hm_contact *contact, double now);

#endif
