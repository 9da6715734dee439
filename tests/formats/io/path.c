// Joining paths and taking them apart.
#include "formats/io/path.h"

#include "formats/io/output.h"
#include "tests/support/support.h"

Test(path, an_extension_matches_whole_and_in_any_case) {
    REQUIRE(hm_has_extension("a/plan.YML", "yaml yml"));
    REQUIRE(!hm_has_extension("plan.ym", "yaml yml") && !hm_has_extension("yml", "yaml yml"));
    REQUIRE(!hm_has_extension("a.yml/plan", "yaml yml"));
}

Test(path, a_name_is_relative_to_the_folder_of_a_file) {
    const char *const cases[][3] = {{"a/b.csv", "c.obj", "a/c.obj"}, {"b.csv", "c.obj", "c.obj"}, {"a/b", "/c", "/c"}};
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        hm_path path;
        OK(hm_path_beside(cases[i][0], cases[i][1], &path, &test_error));
        cr_assert_str_eq(path.text, cases[i][2]);
    }
}

Test(path, the_way_to_a_file_goes_up_to_the_common_folder) {
    OK(hm_make_folder(scratch("hall/reports"), &test_error));
    OK(hm_make_folder(scratch("halls"), &test_error));
    const char *target = scratch_text("halls/rack.obj", "");

    hm_path path;
    OK(hm_path_from(scratch("hall/reports/layout.csv"), target, &path, &test_error));
    cr_assert_str_eq(path.text, "../../halls/rack.obj");
    OK(hm_path_from(scratch("layout.csv"), target, &path, &test_error));
    cr_assert_str_eq(path.text, "halls/rack.obj");
}
