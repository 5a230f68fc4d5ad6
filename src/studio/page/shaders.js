// A metallic-roughness surface under one lamp and a dim sky. Lengths are in the canvas's pixels, with y downwards.
// The height is ray-marched for the eye and for the lamp, as in relief mapping (Policarpo, Oliveira and Comba 2005).

import { MARCHING_STEPS, SIDES_PER_HALF_TURN, SPHERE_RADIUS } from "./picking.js";

export const VERTEX = `#version 300 es
void main() {
  gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0);
}`;

export const FRAGMENT = `#version 300 es
precision highp float;

// Of the sharp frame and then of the rough one: colour, normals, and occlusion, roughness, metalness and height.
uniform sampler2D maps[6];
uniform sampler2D stale;
uniform vec2 staleScale, canvas, origin, extent, lamp;
uniform float tiles, isSphere, spin, tilt, eyeDistance, lampHeight, depth;
out vec4 pixel;

const float PI = 3.14159265;

vec3 sky(float up) {
  return mix(vec3(0.13, 0.12, 0.11), vec3(0.33, 0.34, 0.37), 0.5 + 0.5 * up);
}

bool isRough(vec2 place) {
  return textureLod(stale, fract(place) * staleScale, 0.0).r > 0.0;
}

bool isInside(vec2 point) {
  vec2 place = (point - origin) / extent;
  return all(greaterThanEqual(place, vec2(0.0))) && all(lessThan(place, vec2(tiles)));
}

// Above the plane, which lies halfway up.
float heightAt(vec2 point, bool rough) {
  vec2 place = (point - origin) / extent;
  return depth * ((rough ? textureLod(maps[5], place, 0.0) : textureLod(maps[2], place, 0.0)).a - 0.5);
}

// The first point of the surface along a ray through this one of the plane. It is outside if there is none.
vec3 hit(vec2 onPlane, vec3 ray, bool rough) {
  const int STEPS = ${MARCHING_STEPS};
  vec3 stride = ray * depth / (-ray.z * float(STEPS));
  vec3 point = vec3(onPlane, 0.0) - 0.5 * float(STEPS) * stride;
  float above = 1.0;
  for (int index = 0; index < STEPS; index++) {
    point += stride;
    float gap = point.z - heightAt(point.xy, rough);
    if (gap <= 0.0 && isInside(point.xy)) return point - stride * (above > 0.0 ? gap / (gap - above) : 0.0);
    above = gap;
  }
  return point;
}

// From zero in a shadow to one, by how near the way to the lamp comes to the surface.
float unshadowed(vec3 point, vec3 light, bool rough) {
  const int STEPS = 8;
  float reach = min((0.5 * depth - point.z) / max(light.z, 0.05), 6.0 * depth), least = 1.0;
  for (int index = 1; index <= STEPS; index++) {
    float way = 1.0 + reach * pow(float(index) / float(STEPS), 2.0);
    vec3 along = point + way * light;
    least = min(least, 0.6 + 5.0 * (along.z + 0.01 * depth - heightAt(along.xy, rough)) / way);
  }
  return smoothstep(0.0, 1.0, least);
}

void main() {
  vec2 at = vec2(gl_FragCoord.x, canvas.y - gl_FragCoord.y);
  vec2 middle = origin + 0.5 * tiles * extent;
  float span = tiles * min(extent.x, extent.y);

  // The plane tilts about the middle of the canvas. Untilted, it is seen without perspective, pixel for pixel.
  vec2 fromCentre = at - 0.5 * canvas;
  float stretch = eyeDistance / (eyeDistance * cos(tilt) + fromCentre.y * sin(tilt));
  vec2 onPlane = 0.5 * canvas + fromCentre * vec2(cos(tilt), 1.0) * stretch;
  vec2 level = (onPlane - origin) / extent;
  vec3 position = vec3(onPlane, heightAt(onPlane, isRough(level)));
  vec3 eye = normalize(vec3(middle, 2.5 * span) - position);
  if (tilt > 0.0) {
    eye = normalize(vec3(0.5 * canvas + vec2(0.0, eyeDistance * sin(tilt)) - onPlane, eyeDistance * cos(tilt)));
    position = hit(onPlane, -eye, isRough(level));
  }
  vec2 place = (position.xy - origin) / extent;
  float inside = float(isInside(position.xy));
  vec3 outwards = vec3(0.0, 0.0, 1.0), rightwards = vec3(1.0, 0.0, 0.0);
  float lampSpan = min(span, 1.2 * canvas.y);
  vec3 light = normalize(vec3(lamp, 0.5 * depth + lampHeight * lampSpan) - position);
  if (isSphere > 0.5) {
    vec2 disc = (at - middle) / (${SPHERE_RADIUS} * span);
    inside = clamp((1.0 - length(disc)) * ${SPHERE_RADIUS} * span, 0.0, 1.0);
    outwards = normalize(vec3(disc, sqrt(max(1.0 - dot(disc, disc), 1e-4))));
    rightwards = normalize(vec3(outwards.z, 0.0, -outwards.x));
    vec2 angles = vec2(atan(outwards.x, outwards.z) - spin, asin(outwards.y));
    place = level = 0.5 + angles / PI * ${SIDES_PER_HALF_TURN} * span / extent;
    eye = vec3(0.0, 0.0, 1.0);
    light = normalize(vec3(lamp - middle, 0.9 * lampHeight * span));
  }

  // The levels of detail go by the smooth surface, or they would jump at every ridge.
  vec2 across = dFdx(level), down = dFdy(level);
  vec4 colour;
  vec3 bump, surface;
  if (isRough(place)) {
    colour = textureGrad(maps[3], place, across, down);
    bump = 2.0 * textureGrad(maps[4], place, across, down).xyz - 1.0;
    surface = textureGrad(maps[5], place, across, down).xyz;
  } else {
    colour = textureGrad(maps[0], place, across, down);
    bump = 2.0 * textureGrad(maps[1], place, across, down).xyz - 1.0;
    surface = textureGrad(maps[2], place, across, down).xyz;
  }
  vec3 base = pow(colour.rgb, vec3(2.2));
  vec3 normal = normalize(bump.x * rightwards - bump.y * cross(outwards, rightwards) + bump.z * outwards);
  float roughness = max(surface.g, 0.08), metal = surface.b;

  // GGX's facets, Smith's shadowing and Schlick's Fresnel term.
  vec3 halfway = normalize(light + eye), mirror = mix(vec3(0.04), base, metal), matte = (1.0 - metal) * base;
  float lit = max(dot(normal, light), 0.0), seen = max(dot(normal, eye), 0.02), spread = pow(roughness, 4.0);
  float facets = spread / pow(pow(max(dot(normal, halfway), 0.0), 2.0) * (spread - 1.0) + 1.0, 2.0);
  float visible = 0.5 / (lit * sqrt(mix(seen * seen, 1.0, spread)) + seen * sqrt(mix(lit * lit, 1.0, spread)));
  vec3 fresnel = mirror + (1.0 - mirror) * pow(max(1.0 - dot(eye, halfway), 0.0), 5.0);
  float shadow = smoothstep(-0.1, 0.1, dot(outwards, light)) * mix(surface.r, 1.0, 0.6);
  if (isSphere < 0.5 && inside * lit > 0.0) shadow *= unshadowed(position, light, isRough(place));
  // A low lamp is brighter, so that the picture stays about as light, but it must not burn out what lies under it.
  float power = isSphere > 0.5 ? 1.3 : min(1.3 * pow(0.5 / lampHeight, 0.6), 0.9 / max(light.z, 0.01));
  vec3 sum = power * lit * shadow * (matte + facets * visible * fresnel);
  vec3 rim = mirror + (max(vec3(1.0 - roughness), mirror) - mirror) * pow(max(1.0 - seen, 0.0), 5.0);
  sum += surface.r * (matte * sky(-normal.y) + rim * sky(-reflect(-eye, normal).y));

  // Highlights roll off rather than clip.
  sum = min(sum, 0.75) + 0.25 * (1.0 - exp(-4.0 * max(sum - 0.75, 0.0)));
  pixel = inside * colour.a * vec4(pow(sum, vec3(1.0 / 2.2)), 1.0);
}`;
