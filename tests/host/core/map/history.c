// What a history remembers of the scans' numbers, and for how long.
#include "host/core/map/history.h"

#include <criterion/criterion.h>
#include <stdio.h>

enum { KEPT = 2048 };

static void add_scan(hm_history *history, const char *robot, const char *boot, uint64_t seq) {
    const hm_scan_id id = {robot, boot, seq};
    const double position[3] = {0};
    cr_assert(hm_history_reserve(history, &id, NULL) == HM_OK);
    hm_history_add(history, &id, NULL, position);
}

Test(history, a_robot_that_skips_numbers_keeps_its_latest) {
    hm_history history = {0};
    for (uint64_t i = 0; i < KEPT + 100; i++) {
        add_scan(&history, "r", "", 2 * i);
    }

    cr_assert(history.sources.items[0].ranges.count == KEPT);
    for (uint64_t i = 0; i < KEPT + 100; i++) {
        cr_assert(hm_history_has(&history, &(hm_scan_id){"r", "", 2 * i}) == (i >= 100));
        cr_assert(!hm_history_has(&history, &(hm_scan_id){"r", "", 2 * i + 1}));
    }
    hm_history_free(&history);
}

Test(history, a_robot_that_keeps_restarting_does_not_push_out_one_that_runs) {
    hm_history history = {0};
    char boot[16];
    for (int i = 0; i < KEPT + 500; i++) {
        if (i % 1000 == 0) {
            add_scan(&history, "steady", "", (uint64_t)i);
        }
        snprintf(boot, sizeof boot, "%d", i);
        add_scan(&history, "restless", boot, 0);
    }

    cr_assert(history.sources.count == KEPT);
    cr_assert(hm_history_has(&history, &(hm_scan_id){"steady", "", 0}));
    cr_assert(hm_history_has(&history, &(hm_scan_id){"restless", boot, 0}));
    cr_assert(!hm_history_has(&history, &(hm_scan_id){"restless", "0", 0}));
    hm_history_free(&history);
}
