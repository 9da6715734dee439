// Whole files, when writing goes wrong.
#include "formats/io/output.h"

#include <glob.h>
#include <unistd.h>

#include "tests/formats/full_disk.h"
#include "tests/support/support.h"

Test(output, a_failed_write_keeps_the_old_file_and_leaves_no_other) {
    const char *path = scratch_text("kept", "old");
    limit_files_to(4096);
    const hm_status status = hm_write_file(path, &(hm_span){test_memory(9000), 9000}, 1, &test_error);
    limit_files_to(RLIM_INFINITY);
    REFUSED(status, "kept: cannot write");
    cr_assert_str_eq(file_contents(path, NULL), "old");

    glob_t found;
    REQUIRE(glob(scratch("*"), 0, NULL, &found) == 0 && found.gl_pathc == 1);
    globfree(&found);
}

Test(output, goes_through_a_link_and_not_over_a_folder) {
    const char *target = scratch_text("target", "old");
    REQUIRE(symlink(target, scratch("link")) == 0);
    OK(hm_write_file(scratch("link"), &(hm_span){"new", 3}, 1, &test_error));
    cr_assert_str_eq(file_contents(target, NULL), "new");

    REFUSED(hm_write_file(scratch(""), NULL, 0, &test_error), "not a plain file");
    REFUSED(hm_write_file(scratch("absent/file"), NULL, 0, &test_error), "its folder");
}
