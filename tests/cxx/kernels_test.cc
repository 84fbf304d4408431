#include "core/kernels/vector_kernels.h"
#include "core/zak/zak_transform.h"
#include "support.h"

#include <numeric>

namespace gr::zakotfs::test {

// Each array has exactly the stated size, so that AddressSanitizer sees a kernel that overruns.
TEST_CASE("vector kernels agree with plain loops at every length") {
    with_each_instruction_set([] {
        for (size_t count = 1; count <= 70; ++count) {
            CAPTURE(count);
            const std::vector<Sample> in = noise(count, 1), other = noise(count, 2);
            const Sample gain(0.5F, -2), offset(0.25F, 1);
            std::vector<float> re(count), im(count), powers(count);
            const Planar parts{re.data(), im.data()};
            std::vector<Sample> out(count), expected(count);

            split(other.data(), parts, count);
            merge(parts, out.data(), count);
            CHECK(out == other);

            add_scaled(in.data(), gain, out.data(), count);
            for (size_t n = 0; n < count; ++n)
                expected[n] = other[n] + gain * in[n];
            CHECK(largest_difference(out, expected) < 1e-5);

            multiply(in.data(), offset, gain, parts, out.data(), count);
            for (size_t n = 0; n < count; ++n)
                expected[n] = (in[n] - offset) * gain * other[n];
            CHECK(largest_difference(out, expected) < 1e-5);

            squared_magnitudes(in.data(), powers.data(), count);
            CHECK(powers.back() == doctest::Approx(std::norm(in.back())));
            CHECK(moments(in.data(), count).energy ==
                  doctest::Approx(std::accumulate(powers.begin(), powers.end(), 0.0)));

            expected = in;
            expected.back() = {NAN, -INFINITY};
            copy_finite(expected.data(), out.data(), count);
            expected.back() = 0;
            CHECK(out == expected);
        }
    });
}

TEST_CASE("the Zak transform is its defining sum") {
    for (const auto& [m, n] : {std::pair<size_t, size_t>{7, 5}, {1, 9}, {16, 1}}) {
        const std::vector<Sample> samples = noise(m * n, 3);
        std::vector<Sample> grid(m * n), expected(m * n), back(m * n);
        for (size_t k = 0; k < m; ++k)
            for (size_t l = 0; l < n; ++l)
                for (size_t q = 0; q < n; ++q)
                    expected[k * n + l] +=
                        samples[k + q * m] *
                        Sample(std::polar(1 / std::sqrt(n), -two_pi * q * l / n));
        const ZakTransform transform(m, n);
        transform.forward(samples.data(), grid.data());
        transform.inverse(grid.data(), back.data());
        CHECK(largest_difference(grid, expected) < 1e-5);
        CHECK(largest_difference(back, samples) < 1e-5);
    }
}

} // namespace gr::zakotfs::test
