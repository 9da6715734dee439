// Messages that quote users' text.
#include "base/names.h"
#include "tests/support/support.h"

Test(error, users_text_cannot_add_a_line_or_steer_a_terminal) {
    hm_error_set(&test_error, "%s",
                 "a\nb\x1B[2J \xC2\x9B Gr\xC3\xB6\xC3\x9F"
                 "e \xF6");
    hm_error_prefix(&test_error, "%s", "100%s\r");
    cr_assert_str_eq(test_error.message, "100%s?: a?b?[2J ?? Gr\xC3\xB6\xC3\x9F"
                                         "e ?");
}

Test(error, a_message_cut_inside_a_character_stays_valid) {
    char text[2001] = {0};
    for (size_t i = 0; i < 2000; i++) {
        text[i] = i % 2 ? '\xA4' : '\xC3';
    }
    hm_error_set(&test_error, "%s", text);
    REQUIRE(strlen(test_error.message) == sizeof test_error.message - 1 && hm_is_printable(test_error.message));
}
