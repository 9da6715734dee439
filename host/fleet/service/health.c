// Passes what robots send to their contacts, and makes edits and lines of the log of what changes.
#include "host/fleet/service/health.h"

#include <stdio.h>

#include "base/machine.h"
#include "base/number.h"
#include "host/fleet/service/journalling.h"
#include "host/fleet/service/service_state.h"
#include "host/fleet/state/answers.h"

// One robot's clock is logged as wrong at most once in this many seconds.
static const double clock_log_interval = 600;

// Each is a record of the journal, which may have to be synced, so a fleet that is switched off takes several reviews.
enum { MOST_CHANGES_PER_REVIEW = 20 };

// Null where memory runs out. The caller holds the contacts' lock.
static hm_contact *contact_with(hm_service *service, const char *name) {
    hm_contact *contact = hm_contacts_find(&service->contacts, name);
    if (contact) {
        return contact;
    }

    const hm_robot *robot = hm_robots_find_any(&service->hall.robots, name);
    return hm_contacts_add(&service->contacts, name, robot ? robot->health.state : HM_HEALTH_GOOD, hm_seconds());
}

static double clock_offset_of(const hm_contact *contact) {
    return contact && contact->clock.is_measured ? round(1e3 * contact->clock.offset) / 1e3 : NAN;
}

static void log_clock(const hm_service *service, hm_contact *contact) {
    const hm_robot_clock *clock = &contact->clock;
    if (clock->is_wrong == contact->is_clock_logged) {
        return;
    }

    if (!clock->is_wrong) {
        hm_warn(&service->options.notes, "the clock of %s agrees with the server's again", contact->robot);
        contact->is_clock_logged = false;
    } else if (hm_seconds() >= contact->clock_quiet_until) {
        hm_warn(&service->options.warnings, "the clock of %s is %.1f s %s the server's; synchronise the two",
                contact->robot, fabs(clock->offset), clock->offset > 0 ? "ahead of" : "behind");
        contact->is_clock_logged = true;
        contact->clock_quiet_until = hm_seconds() + clock_log_interval;
    }
}

hm_status hm_service_read_scan_time(hm_service *service, const cJSON *record, double *time, hm_error *error) {
    service->hall.has_one_clock = hm_json_member(record, "clock") != NULL;
    return hm_record_time(record, time, error);
}

// A position that came without a time says nothing of the clock by which the findings have been watched.
static double last_stored_time(const hm_service *service) {
    const hm_robots *robots = &service->hall.robots;
    double latest = 0;
    for (size_t i = 0; i < robots->count; i++) {
        latest = fmax(latest, robots->items[i].tracked_time);
    }
    return latest;
}

// The caller holds the contacts' lock.
static double time_on_hall_clock(hm_service *service, const hm_job *job, hm_contact *contact, double given) {
    hm_hall_clock *clock = &service->contacts.clock;
    if (!hm_json_member(job->request, "time")) {
        hm_clock_take_unstamped(clock, given);
        return given;
    }

    // An older program may have stored a time in the future.
    const double arrived = hm_job_arrival(job);
    if (clock->latest == 0) {
        clock->latest = fmin(last_stored_time(service), arrived);
    }
    return hm_clock_take_stamp(clock, &contact->clock, given, arrived);
}

hm_status hm_service_settle_scan_time(hm_service *service, const hm_job *job, cJSON *record, double *time,
                                      hm_error *error) {
    bool keeps_time = false;
    HM_TRY(hm_json_optional_flag(job->request, "keep_time", &keeps_time, error));

    pthread_mutex_lock(&service->contacts.lock);
    hm_contact *contact = contact_with(service, hm_job_robot(job));
    if (contact && !keeps_time) {
        *time = time_on_hall_clock(service, job, contact, *time);
    }
    pthread_mutex_unlock(&service->contacts.lock);
    HM_TRY_ALLOC(contact, error);
    log_clock(service, contact);

    const bool is_on_servers_clock = service->contacts.clock.is_live && !keeps_time;
    contact->scanned = is_on_servers_clock ? *time : hm_job_arrival(job);

    HM_TRY_ALLOC(hm_record_set_time(record, job->request, *time), error);
    return hm_service_read_scan_time(service, record, time, error);
}

static bool is_news(const hm_service *service, const hm_contact *contact) {
    const hm_robot *robot = hm_robots_find_any(&service->hall.robots, contact->robot);
    return contact->state != (robot ? robot->health.state : HM_HEALTH_GOOD);
}

// A journal that cannot be written is reported by the scans that it refuses, so a failure is passed over here.
static void change_health(hm_service *service, const hm_contact *contact, double since, const char *reason) {
    hm_health health = {.state = contact->state, .since = since};
    hm_health_set_reason(&health, reason);

    cJSON *request = hm_wire_request("health");
    const bool added = hm_json_add_text(request, "robot", contact->robot) && hm_health_add_json(&health, request);
    hm_error ignored;
    if (hm_service_own_edit(service, hm_json_kept(request, added), &ignored) != HM_OK) {
        return;
    }

    if (health.state == HM_HEALTH_GOOD) {
        hm_warn(&service->options.notes, "robot %s is good again", contact->robot);
    } else {
        hm_warn(&service->options.warnings, "robot %s is %s: %s", contact->robot, hm_health_state_names[health.state],
                health.reason);
    }
}

// What one scan says of its robot.
static hm_health health_shown(const hm_robot *robot, hm_scan_fate outcome, const char *reason) {
    hm_health shown = {.state = HM_HEALTH_GOOD};
    const size_t size = sizeof shown.reason;
    if (outcome == HM_OUTCOME_REFUSED) {
        shown.state = HM_HEALTH_SUSPECT;
        snprintf(shown.reason, size, "a scan was refused: %s", reason);
    } else if (outcome == HM_OUTCOME_CORRECTED) {
        shown.state = HM_HEALTH_DRIFTING;
        snprintf(shown.reason, size, "a scan was corrected: %s", reason);
    } else if (robot && robot->drift.drifting_for > 0 && robot->drift.report.corrected > 0) {
        const hm_drift_size *drift = &robot->drift.report.present;
        shown.state = HM_HEALTH_DRIFTING;
        snprintf(shown.reason, size, "its poses are %.2f m and %.1f degrees off the model, and are being corrected",
                 drift->shift, drift->turn * 180 / M_PI);
    }
    return shown;
}

void hm_service_report_scan(hm_service *service, const char *robot, hm_scan_fate outcome, const char *reason) {
    const hm_robot *known = hm_robots_find(&service->hall.robots, robot);
    const hm_health shown = health_shown(known, outcome, reason);
    const double time = known && outcome != HM_OUTCOME_REFUSED ? known->last_time : hm_service_clock();

    pthread_mutex_lock(&service->contacts.lock);
    hm_contact *contact = contact_with(service, robot);
    if (contact) {
        hm_contact_take_scan(contact, shown.state, hm_seconds());
    }
    pthread_mutex_unlock(&service->contacts.lock);
    if (!contact) {
        return;
    }

    if (outcome != HM_OUTCOME_REFUSED) {
        contact->placed = contact->scanned;
    }
    if (contact->state == shown.state && is_news(service, contact)) {
        change_health(service, contact, time, shown.reason);
    }
}

static void log_untracked(hm_service *service) {
    const size_t before = service->contacts.untracked, now = service->hall.findings.untracked;
    pthread_mutex_lock(&service->contacts.lock);
    service->contacts.untracked = now;
    pthread_mutex_unlock(&service->contacts.lock);

    if (before == 0 && now > 0) {
        hm_warn(&service->options.warnings,
                "%zu differences are not tracked, since %d findings are open; accept or put right some", now,
                HM_MAX_OPEN_FINDINGS);
    } else if (before > 0 && now == 0) {
        hm_warn(&service->options.notes, "all differences are tracked again");
    }
}

void hm_service_review_health(hm_service *service) {
    log_untracked(service);

    int changes = 0;
    for (size_t i = 0; i < service->hall.robots.count && changes < MOST_CHANGES_PER_REVIEW; i++) {
        pthread_mutex_lock(&service->contacts.lock);
        hm_contact *contact = contact_with(service, service->hall.robots.items[i].name);
        if (contact) {
            hm_contact_check_silence(contact, hm_seconds());
        }
        pthread_mutex_unlock(&service->contacts.lock);

        if (contact && contact->state == HM_HEALTH_SILENT && is_news(service, contact)) {
            char reason[HM_MAX_HEALTH_REASON_BYTES];
            snprintf(reason, sizeof reason, "no scan or position has come for %.0f s", hm_seconds() - contact->heard);
            change_health(service, contact, hm_service_clock(), reason);
            changes++;
        }
    }
}

double hm_service_placed_time(const hm_service *service, const hm_robot *robot) {
    const hm_contact *contact = hm_contacts_find(&service->contacts, robot->name);
    return contact && contact->placed > 0 ? contact->placed : robot->last_time;
}

hm_status hm_run_pose(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    HM_TRY(hm_service_edit(service, job->request, NULL, error));

    pthread_mutex_lock(&service->contacts.lock);
    hm_contact *contact = contact_with(service, hm_job_robot(job));
    if (contact) {
        hm_contact_take_position(contact, hm_seconds());
        contact->placed = hm_job_arrival(job);
    }
    pthread_mutex_unlock(&service->contacts.lock);

    if (contact && contact->state == HM_HEALTH_GOOD && is_news(service, contact)) {
        change_health(service, contact, hm_service_clock(), "");
    }
    HM_TRY_ALLOC(hm_versions_add_json(&service->hall.events.versions, answer), error);
    return HM_OK;
}

hm_status hm_run_robots(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    cJSON *list = hm_json_add_array(answer, "robots");
    cJSON *unplaced = hm_json_add_array(answer, "unplaced"); // every entry of `robots` is promised a position
    HM_TRY_ALLOC(list && unplaced, error);

    for (size_t i = 0; i < service->hall.robots.count; i++) {
        const hm_robot *robot = &service->hall.robots.items[i];
        cJSON *json = hm_json_add_object(robot->is_placed ? list : unplaced, NULL);
        HM_TRY_ALLOC(hm_robot_add_json(robot, json), error);

        // A hall that is playing a recording does not run on the server's clock, so an offset from that says nothing.
        const double offset = clock_offset_of(hm_contacts_find(&service->contacts, robot->name));
        if (!isnan(offset) && service->contacts.clock.is_live) {
            HM_TRY_ALLOC(hm_json_add_number(json, "clock_offset", offset), error);
        }
    }
    return HM_OK;
}

bool hm_service_read_gauges(hm_service *service, hm_hall_gauges *gauges) {
    hm_contacts *contacts = &service->contacts;
    gauges->hall = service->options.name;
    bool added = true;

    pthread_mutex_lock(&contacts->lock);
    gauges->untracked = contacts->untracked;
    for (size_t i = 0; i < contacts->list.count && added; i++) {
        const hm_contact *contact = &contacts->list.items[i];
        hm_robot_gauges robot = {.state = contact->state, .clock_offset = clock_offset_of(contact)};
        memcpy(robot.robot, contact->robot, sizeof robot.robot);
        added = hm_array_push(&gauges->robots, robot);
    }
    pthread_mutex_unlock(&contacts->lock);
    return added;
}
