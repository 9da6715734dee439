// Numbers in text.
#include "base/number.h"

#include <stdio.h>

#include "tests/support/support.h"

Test(number, reads_as_the_c_library_does_and_prints_so_that_it_reads_back) {
    hm_random random = hm_random_stream(1, 0);
    for (int i = 0; i < 50000; i++) {
        const double value = hm_random_normal(&random, 1) * pow(10, (double)hm_random_below(&random, 24) - 10);
        char text[64];
        double read = 0;
        snprintf(text, sizeof text, i % 2 ? "%.*f" : "%.*g", (int)hm_random_below(&random, 18), value);
        REQUIRE(hm_parse_number(text, &read) && read == strtod(text, NULL), "%s", text);
        REQUIRE(hm_parse_number(hm_format_number(value).text, &read) && read == value);
    }
    cr_assert_str_eq(hm_format_number(5000000000000001).text, "5000000000000001");
    cr_assert_str_eq(hm_format_number(0.1).text, "0.1");
}

Test(number, takes_a_decimal_comma_and_never_half_of_a_word) {
    double value = 0;
    REQUIRE(hm_parse_number("1,5", &value) && value == 1.5);
    REQUIRE(hm_parse_number("\xE2\x88\x92"
                            "2,5E-1",
                            &value) &&
            value == -0.25);
    REQUIRE(hm_parse_number("NaN", &value) && isnan(value));
    const char *const wrong[] = {"", "-", ".", "1.2.3", "1,234.5", "1 2", " 1", "1m", "0x10", "1e", "--1"};
    for (size_t i = 0; i < HM_COUNT_OF(wrong); i++) {
        REQUIRE(!hm_parse_number(wrong[i], &value), "%s", wrong[i]);
    }
}

Test(number, a_list_has_exactly_its_count) {
    double values[3];
    REQUIRE(hm_parse_list("1, -2.5 ,3", ",", values, 3) && values[1] == -2.5 && values[2] == 3);
    REQUIRE(!hm_parse_list("1,2", ",", values, 3) && !hm_parse_list("1,2,3,4", ",", values, 3));
    REQUIRE(!hm_parse_list("1,,3", ",", values, 3) && !hm_parse_list("1,inf,3", ",", values, 3));
}
