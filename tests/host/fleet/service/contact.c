// The hysteresis of a robot's health, with made-up times.
#include "host/fleet/service/contact.h"

#include "tests/support/program.h"

// Counts the changes of state of a robot that scans at this period, and of whose scans one in so many is refused.
static int changes_in_a_day(int period, int scans_per_refusal) {
    hm_contact contact = {0};
    int changes = 0;
    for (int now = 1; now < 86400; now++) {
        const hm_health_state before = contact.state;
        if (now % period == 0) {
            const bool is_refused = scans_per_refusal > 0 && now / period % scans_per_refusal == 0;
            hm_contact_take_scan(&contact, is_refused ? HM_HEALTH_SUSPECT : HM_HEALTH_GOOD, now);
        }
        hm_contact_check_silence(&contact, now);
        changes += contact.state != before;
    }
    return changes;
}

Test(contact, health_does_not_flap) {
    REQUIRE(changes_in_a_day(1, 0) == 0);
    REQUIRE(changes_in_a_day(300, 0) == 2); // a tripod is silent once, before its routine is known
    REQUIRE(changes_in_a_day(1, 1) == 1);
    REQUIRE(changes_in_a_day(1, 2) == 1);
    REQUIRE(changes_in_a_day(1, 60) == 7); // good again after 10, 20 and 40 s, and then no more
}

Test(contact, a_fault_shows_at_once_and_ends_after_ten_seconds_and_three_scans) {
    hm_contact contact = {0};
    hm_contact_take_scan(&contact, HM_HEALTH_DRIFTING, 1);
    REQUIRE(contact.state == HM_HEALTH_DRIFTING);
    for (int now = 2; now <= 11; now++) {
        hm_contact_take_scan(&contact, HM_HEALTH_GOOD, now);
        REQUIRE(contact.state == (now < 11 ? HM_HEALTH_DRIFTING : HM_HEALTH_GOOD));
    }

    hm_contact_take_scan(&contact, HM_HEALTH_SUSPECT, 20);
    for (int scan = 1; scan <= 3; scan++) {
        hm_contact_take_scan(&contact, HM_HEALTH_DRIFTING, 20 + 50 * scan);
        REQUIRE(contact.state == (scan < 3 ? HM_HEALTH_SUSPECT : HM_HEALTH_DRIFTING));
    }
}

Test(contact, silence_takes_a_minute_even_after_a_night_off) {
    hm_contact contact = {0};
    for (int day = 0; day < 2; day++) {
        const double start = 86400.0 * day;
        hm_contact_take_position(&contact, start);
        hm_contact_check_silence(&contact, start + 59);
        REQUIRE(contact.state == HM_HEALTH_GOOD);
        hm_contact_check_silence(&contact, start + 61);
        REQUIRE(contact.state == HM_HEALTH_SILENT);
    }

    hm_contact_take_scan(&contact, HM_HEALTH_SUSPECT, 2e5);
    REQUIRE(contact.state == HM_HEALTH_SUSPECT);
}

Test(contact, a_full_list_drops_the_longest_unheard) {
    hm_contacts contacts;
    hm_contacts_init(&contacts);
    for (int i = 0; i <= HM_MAX_FLEET; i++) {
        REQUIRE(hm_contacts_add(&contacts, formatted("r%d", i), HM_HEALTH_GOOD, i == 7 ? -1 : i));
    }

    REQUIRE(contacts.list.count == HM_MAX_FLEET && !hm_contacts_find(&contacts, "r7"));
    REQUIRE(hm_contacts_find(&contacts, "r0") && hm_contacts_find(&contacts, formatted("r%d", HM_MAX_FLEET)));
    hm_contacts_free(&contacts);
}
