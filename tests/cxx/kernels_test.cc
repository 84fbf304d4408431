#include "core/kernels/decimator.h"
#include "core/kernels/pulse_filter.h"
#include "core/kernels/vector_kernels.h"
#include "core/sync/sync_kernels.h"
#include "core/waveforms/zak/zak_transform.h"
#include "support.h"

#include <array>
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

            const Sample product =
                std::inner_product(in.begin(), in.end(), other.begin(), Sample(), std::plus<>(),
                                   [](Sample a, Sample b) { return std::conj(a) * b; });
            CHECK(std::abs(dot(in.data(), other.data(), count) - product) < 1e-4);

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

TEST_CASE("the matched filter is its defining sum") {
    with_each_instruction_set([] {
        const std::array<size_t, 3> shapes[] = {
            {2, 1, 5}, {2, 28, 1000}, {3, 6, 77}, {3, 10, 901}, {5, 4, 40}};
        for (const auto& shape : shapes) {
            INFO("shape ", shape[0], " ", shape[1]);
            const auto [factor, reach, count] = shape;
            std::vector<float> pulse(2 * reach * factor + 1);
            for (size_t tap = 0; tap < pulse.size(); ++tap)
                pulse[tap] = std::cos(0.7F * tap - 0.7F * reach * factor);
            const std::vector<Sample> samples = noise((count + 2 * reach) * factor, 4);
            std::vector<Sample> symbols(count), expected(count);
            for (size_t n = 0; n < count; ++n)
                for (size_t tap = 0; tap < pulse.size(); ++tap)
                    expected[n] += pulse[tap] / factor * samples[n * factor + tap];
            PulseFilter(pulse, factor, count).match(samples.data(), symbols);
            CHECK(largest_difference(symbols, expected) < 1e-4);
            std::vector<Sample> by_fft(count);
            FftDecimator(pulse, factor).match(samples.data(), by_fft);
            CHECK(largest_difference(by_fft, expected) < 1e-4);
        }
    });
}

TEST_CASE("the sums over runs of samples are their defining sums") {
    with_each_instruction_set([] {
        for (size_t run = 1; run <= 5; ++run) {
            const std::vector<Sample> in = noise(run * 2 * lanes, 6);
            std::vector<Sample> sums(2 * lanes), expected(2 * lanes);
            for (size_t n = 0; n < in.size(); ++n)
                expected[n / run] += in[n];
            sum_runs(in.data(), run, sums.data(), sums.size());
            CHECK(largest_difference(sums, expected) < 1e-5);
        }
    });
}

TEST_CASE("the frame interpolator and the paired products are their defining sums") {
    with_each_instruction_set([] {
        constexpr size_t most = 8 * lanes;
        const std::vector<Sample> factors = noise(most, 7);
        const std::vector<float> taps = {0.1F, -0.3F, 0.9F, 0.5F, -0.2F, 0.05F};
        const Sample dc(0.25F, 1), gain(0.5F, -2);
        const PlanarRows parts(1, most);
        split(factors.data(), parts[0], most);
        PairedFactors paired(most);
        pair_up(parts[0], most, paired);
        for (const size_t count : {size_t{1}, size_t{7}, size_t{45}, most}) {
            const std::vector<Sample> in = noise(count + taps.size() - 1, 8);
            std::vector<Sample> out(count), expected(count, -dc);
            for (size_t n = 0; n < count; ++n) {
                for (size_t tap = 0; tap < taps.size(); ++tap)
                    expected[n] += taps[tap] * in[n + tap];
                expected[n] *= gain * factors[n];
            }
            interpolate_and_mix(in.data(), taps, dc, gain, paired, out);
            CHECK(largest_difference(out, expected) < 1e-4);
        }
        std::vector<Sample> out(lanes), expected(lanes);
        multiply_paired(factors.data(), paired, 3, out.data(), lanes);
        for (size_t n = 0; n < lanes; ++n)
            expected[n] = factors[n] * factors[n + 3];
        CHECK(largest_difference(out, expected) < 1e-5);
    });
}

TEST_CASE("the chirp search's energies are their defining sums") {
    with_each_instruction_set([] {
        constexpr size_t cells = CellScoring::groups * CellScoring::group_cells;
        for (const size_t run : {2, 4, 16}) {
            const std::vector<Sample> in = noise(cells * run, 9);
            std::vector<float> sums(cells * run / 2 + 2 * lanes), expected(cells);
            for (size_t n = 0; n < in.size(); ++n)
                expected[n / run] += std::norm(in[n]);
            sum_powers(in.data(), run, sums.data(), cells);
            for (size_t cell = 0; cell < cells; ++cell)
                CHECK(sums[cell] == doctest::Approx(expected[cell]));
            const size_t highest = std::max_element(&sums[0], &sums[cells]) - &sums[0];
            CHECK(groups_above(sums.data(), std::nextafter(sums[highest], 0.0F)) ==
                  1U << highest / 8);
            sum_neighbours(sums.data(), 8, sums.data(), cells / 8);
            for (size_t group = 0; group < cells / 8; ++group)
                CHECK(sums[group] == doctest::Approx(std::accumulate(
                                         &expected[8 * group], &expected[8 * group] + 8, 0.0)));
        }
    });
}

TEST_CASE("a filter's energy at sparse looks is its defining sum") {
    with_each_instruction_set([] {
        constexpr size_t length = 24, step = 29;
        std::vector<float> taps;
        for (size_t tap = 0; tap < length; ++tap)
            taps.insert(taps.end(), 2, std::cos(0.4F * tap));
        for (size_t looks = 1; looks <= 19; ++looks) {
            const std::vector<Sample> in = noise((looks - 1) * step + length, 5);
            float expected = 0;
            for (size_t look = 0; look < looks; ++look) {
                Sample sum;
                for (size_t tap = 0; tap < length; ++tap)
                    sum += taps[2 * tap] * in[look * step + tap];
                expected += std::norm(sum);
            }
            CHECK(filtered_energy(in.data(), taps, step, looks) ==
                  doctest::Approx(expected).epsilon(1e-4));
        }
    });
}

TEST_CASE("FFTs are their defining sum, whichever kernel makes them") {
    struct Shape {
        size_t size, batch;
        FftStrides in, out;
    };
    const Shape shapes[] = {{192, 1, {1, 0}, {1, 0}},   {320, 1, {1, 0}, {1, 0}},
                            {2304, 1, {1, 0}, {1, 0}},  {7680, 1, {1, 0}, {1, 0}},
                            {77, 1, {1, 0}, {1, 0}},    {144, 16, {16, 1}, {16, 1}},
                            {45, 11, {11, 1}, {1, 45}}, {50, 8, {8, 1}, {1, 50}},
                            {512, 9, {9, 1}, {1, 512}}, {48, 9, {1, 48}, {9, 1}}};
    with_each_instruction_set([&] {
        for (const Shape& shape : shapes)
            for (const auto direction : {Fft::Direction::forward, Fft::Direction::inverse}) {
                CAPTURE(shape.size);
                const double turn = direction == Fft::Direction::forward ? -two_pi : two_pi;
                const std::vector<Sample> in = noise(shape.size * shape.batch, 5);
                std::vector<Sample> out(in.size());
                Fft(shape.size, direction, shape.batch, shape.in, shape.out, 0.5F)(in.data(),
                                                                                   out.data());
                CHECK(moments(out.data(), out.size()).energy ==
                      doctest::Approx(moments(in.data(), in.size()).energy * shape.size / 4)
                          .epsilon(1e-4));
                for (size_t trial = 0; trial < 12; ++trial) {
                    const size_t k = (shape.size - 1 + 1009 * trial) % shape.size;
                    const size_t b = shape.batch - 1 - trial % shape.batch;
                    std::complex<double> sum;
                    for (size_t n = 0; n < shape.size; ++n)
                        sum +=
                            std::complex<double>(in[n * shape.in.stride + b * shape.in.distance]) *
                            std::polar(0.5, turn * n * k / shape.size);
                    CHECK(std::abs(out[k * shape.out.stride + b * shape.out.distance] -
                                   Sample(sum)) < 1e-3);
                }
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
