// Telling the unit and the origin of a sweep's times, where the usual cases lie close to each other.
#include "formats/recordings/point_times.h"

#include "tests/support/support.h"

static void require_scale(double first, double last, bool is_integer, double stamp, double period, double origin,
                          double unit) {
    const hm_time_scale scale = hm_time_scale_of(&(hm_time_evidence){{first, last, true}, is_integer, stamp, period});
    REQUIRE(scale.is_found && !scale.is_unit_assumed && !scale.is_origin_assumed, "%g to %g", first, last);
    NEAR(scale.unit, unit, 0);
    NEAR(scale.origin, origin, 1e-9);
}

Test(point_times, are_told_apart_on_a_clock_that_has_just_begun) {
    require_scale(0.0001, 0.1, false, 0.05, 0.1, 0, 1);
    require_scale(-0.1, 0.001, false, 0.1, 0.1, 0, 1);
    require_scale(0.1, 0.2, false, 0.1, 0.1, 0.1, 1);
    require_scale(0, 1e8, true, 0, 0.1, 0, 1e-9);
}

Test(point_times, may_be_those_of_a_sector_or_of_one_packet) {
    require_scale(-0.07, -0.04, false, 1.7e9, 0.1, 0, 1);
    require_scale(4e7, 6e7, true, 1.7e9, 0, 0, 1e-9);
    require_scale(0, 3e5, true, 1.7e9, 3.2e-4, 0, 1e-9);
}

Test(point_times, may_last_seconds_only_if_the_period_does) {
    require_scale(0, 3, false, 1.7e9, 3, 0, 1);
    REQUIRE(!hm_time_scale_of(&(hm_time_evidence){{0, 3, true}, false, 1.7e9, 0.1}).is_found);
}

Test(point_times, with_an_unset_one_among_them_fit_nothing) {
    REQUIRE(!hm_time_scale_of(&(hm_time_evidence){{0, 1.7e9, true}, false, 1.7e9, 1}).is_found);
}
