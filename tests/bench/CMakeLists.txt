# The baseline is defined as this file at -O2.
add_executable(plain_phold plain_phold.cpp)
lazywarp_compile_options(plain_phold)
target_compile_features(plain_phold PRIVATE cxx_std_20)
target_compile_options(plain_phold PRIVATE -O2)
